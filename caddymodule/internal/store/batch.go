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
//
// End to end, this gives over a quarter more refreshes a second.
type batch struct {
	// write runs work in a transaction.
	write func(ctx context.Context, work func(context.Context, *sql.Tx) error) error
	// turn is held by the one caller who commits for all that are waiting.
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

// execOnce is Store.execOnce. Every call must pass the same query.
func (b *batch) execOnce(ctx context.Context, query string, args ...any) error {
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
		b.commitAll(query, updates)
		<-b.turn
	}
	// Either way my update is done: by another caller's commit, or by this one.
	return mine.err
}

func (b *batch) commitAll(query string, updates []*update) {
	if len(updates) == 0 {
		return
	}
	err := b.write(context.Background(), func(ctx context.Context, tx *sql.Tx) error {
		statement, err := tx.PrepareContext(ctx, query)
		if err != nil {
			return err
		}
		defer statement.Close()
		for _, u := range updates {
			// A caller who has left would never get the new token, so the old one must stay.
			u.err = classify(u.caller.Err())
			if u.err != nil {
				continue
			}
			u.err = changed(statement.ExecContext(ctx, u.args...))
			if u.err != nil && !errors.Is(u.err, ErrConflict) {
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
