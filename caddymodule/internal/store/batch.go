package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"sync"
)

// batch lets the updates that wait for SQLite's one writer share a transaction,
// and so one sync to disk. Each caller still returns only after the commit.
type batch struct {
	turn chan struct{}

	mu      sync.Mutex // guards waiting
	waiting []*update
}

type update struct {
	caller context.Context
	args   []any
	err    error
	done   chan struct{}
}

// execOnceBatched is execOnce for a query that many callers run at the same
// time. Every call must pass the same query.
func (s *Store) execOnceBatched(ctx context.Context, query string, args ...any) error {
	b := s.batch
	if b == nil {
		return s.execOnce(ctx, query, args...)
	}
	mine := &update{caller: ctx, args: args, done: make(chan struct{})}
	b.mu.Lock()
	b.waiting = append(b.waiting, mine)
	b.mu.Unlock()
	select {
	case <-mine.done:
	case b.turn <- struct{}{}:
		b.mu.Lock()
		updates := b.waiting
		b.waiting = nil
		b.mu.Unlock()
		s.commitAll(query, updates)
		<-b.turn
	}
	// An earlier turn has finished mine, or this one has.
	return mine.err
}

func (s *Store) commitAll(query string, updates []*update) {
	if len(updates) == 0 {
		return
	}
	err := s.write(context.Background(), func(ctx context.Context, tx *sql.Tx) error {
		statement, err := tx.PrepareContext(ctx, query)
		if err != nil {
			return err
		}
		defer statement.Close()
		for _, u := range updates {
			// A caller who has left spends nothing.
			if u.err = classify(u.caller.Err()); u.err != nil {
				continue
			}
			if u.err = changed(statement.ExecContext(ctx, u.args...)); u.err != nil && !errors.Is(u.err, ErrConflict) {
				return u.err
			}
		}
		return nil
	})
	for _, u := range updates {
		u.err = cmp.Or(err, u.err)
		close(u.done)
	}
}
