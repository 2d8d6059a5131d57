package store

import (
	"context"
	"errors"
	"time"
)

// Sweep deletes what has expired by now.
func (s *Store) Sweep(ctx context.Context, now time.Time) error {
	s.mirror.revoked.sweep(now)
	return errors.Join(
		s.exec(ctx, `DELETE FROM tickets WHERE expires_at < $1`, at(now)),
		s.exec(ctx, `DELETE FROM codes WHERE expires_at < $1`, at(now.Add(-codeMemory))),
		s.exec(ctx, `DELETE FROM revocations WHERE expires_at < $1`, at(now)),
		s.exec(ctx, `DELETE FROM grants WHERE NOT `+liveAt(1), at(now)),
		s.exec(ctx, `DELETE FROM clients WHERE expires_at < $1`, at(now)),
		s.trim(ctx),
	)
}
