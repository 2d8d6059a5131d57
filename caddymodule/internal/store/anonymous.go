package store

import (
	"context"
	"errors"
	"time"
)

// The limits on rows that anybody can create. Past them the oldest go, so that a flood
// can neither fill the disk nor lock a new client out.
const (
	// maxUnusedClients counts the registrations that nobody has signed in with.
	maxUnusedClients = 10_000
	// maxAnonymousTickets holds for each of anonymousKinds.
	maxAnonymousTickets = 10_000
	// trimEvery is how many inserts may pass between two checks of these limits.
	trimEvery = 200
)

// execAnonymous is exec through writeAnonymous.
func (s *Store) execAnonymous(ctx context.Context, query string, args ...any) error {
	return s.writeAnonymous(ctx, func() error { return s.exec(ctx, query, args...) })
}

// writeAnonymous runs an insert that anybody can cause. These go one at a
// time, so that a flood of them queues here and not ahead of refreshes.
func (s *Store) writeAnonymous(ctx context.Context, insert func() error) error {
	select {
	case s.anonymousTurn <- struct{}{}:
		defer func() { <-s.anonymousTurn }()
	case <-time.After(queryTimeout):
		return classify(errors.New("too many registrations and sign-ins are waiting"))
	}
	s.anonymousWrites++
	if s.anonymousWrites%trimEvery == 0 {
		if err := s.trim(context.WithoutCancel(ctx)); err != nil {
			return err
		}
	}
	return insert()
}

// trim deletes the oldest of the rows that anybody can create, down to their limits.
func (s *Store) trim(ctx context.Context) error {
	err := s.exec(ctx, `DELETE FROM clients WHERE used = 0 AND expires_at <=
		(SELECT expires_at FROM clients WHERE used = 0 ORDER BY expires_at DESC LIMIT 1 OFFSET $1)`, maxUnusedClients)
	for _, kind := range anonymousKinds {
		if err != nil {
			break
		}
		err = s.exec(ctx, `DELETE FROM tickets WHERE kind = $1 AND expires_at <=
			(SELECT expires_at FROM tickets WHERE kind = $1 ORDER BY expires_at DESC LIMIT 1 OFFSET $2)`, kind, maxAnonymousTickets)
	}
	return err
}
