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

// execAnonymous is exec for an insert that anybody can cause. These go one at a
// time, so that a flood of them queues here and not ahead of refreshes.
func (s *Store) execAnonymous(ctx context.Context, query string, args ...any) error {
	select {
	case s.anonymousTurn <- struct{}{}:
		defer func() { <-s.anonymousTurn }()
	case <-time.After(queryTimeout):
		return classify(errors.New("too many registrations and sign-ins are waiting"))
	}
	if s.anonymousWrites++; s.anonymousWrites%trimEvery == 0 {
		if err := s.trim(context.WithoutCancel(ctx)); err != nil {
			return err
		}
	}
	return s.exec(ctx, query, args...)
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
