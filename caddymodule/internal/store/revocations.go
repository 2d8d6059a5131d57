package store

import (
	"context"
	"database/sql"
	"time"
)

// revocationMargin keeps a revocation past its token's end, for replicas whose
// clocks are behind.
const revocationMargin = 5 * time.Minute

// Revoked reports, from memory, whether a token or its grant was revoked.
func (s *Store) Revoked(tokenID, grantID string) bool {
	return s.mirror.revoked.has(tokenID) || s.mirror.revoked.has(grantID)
}

// RevokeToken revokes the one token with that jti, which expires at the given time.
func (s *Store) RevokeToken(ctx context.Context, id string, expires time.Time) error {
	return s.revoke(ctx, func(context.Context, *sql.Tx) ([]revocation, error) {
		return []revocation{{id, expires}}, nil
	})
}

// revoke records the revocations that choose returns, in choose's transaction.
func (s *Store) revoke(ctx context.Context, choose func(context.Context, *sql.Tx) ([]revocation, error)) error {
	var chosen []revocation
	err := s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		seq, err := nextSeq(ctx, tx)
		if err != nil {
			return err
		}
		chosen, err = choose(ctx, tx)
		if err != nil {
			return err
		}
		now := s.Now()
		for i := range chosen {
			r := &chosen[i]
			// An open stream can outlive its token, and must still see this.
			if r.expires.Before(now) {
				r.expires = now
			}
			r.expires = r.expires.Add(revocationMargin)
			if _, err := tx.ExecContext(ctx, `INSERT INTO revocations (id, expires_at, seq) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
				r.id, at(r.expires), seq); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, r := range chosen {
		s.mirror.revoked.add(r)
	}
	return nil
}
