package store

import (
	"context"
	"errors"
	"time"
)

// trimEvery is how many inserts may pass between two checks of the row limits.
const trimEvery = 200

// Sweep deletes what has expired by now.
func (s *Store) Sweep(ctx context.Context, now time.Time) error {
	s.mirror.sweep(now)
	return errors.Join(
		s.exec(ctx, `DELETE FROM tickets WHERE expires_at < $1`, at(now)),
		s.exec(ctx, `DELETE FROM codes WHERE expires_at < $1`, at(now.Add(-codeMemory))),
		s.exec(ctx, `DELETE FROM revocations WHERE expires_at < $1`, at(now)),
		s.exec(ctx, `DELETE FROM grants WHERE NOT `+liveAt(1), at(now)),
		s.exec(ctx, `DELETE FROM clients WHERE expires_at < $1`, at(now)),
		s.trim(ctx),
	)
}

func (s *Store) trimNowAndThen(ctx context.Context) error {
	if s.anonymousWrites.Add(1)%trimEvery != 0 {
		return nil
	}
	return s.trim(context.WithoutCancel(ctx))
}

// trim deletes the oldest of the rows that anybody can create, down to their limits.
func (s *Store) trim(ctx context.Context) error {
	return errors.Join(
		s.exec(ctx, `DELETE FROM clients WHERE used = 0 AND expires_at <=
			(SELECT expires_at FROM clients WHERE used = 0 ORDER BY expires_at DESC LIMIT 1 OFFSET $1)`, maxUnusedClients),
		s.exec(ctx, `DELETE FROM tickets WHERE kind = $1 AND expires_at <=
			(SELECT expires_at FROM tickets WHERE kind = $1 ORDER BY expires_at DESC LIMIT 1 OFFSET $2)`, PendingSignIn, maxPendingSignIns),
	)
}
