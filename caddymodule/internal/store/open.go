package store

import (
	"context"
	"fmt"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/outage"
)

// Options says which database to open.
type Options struct {
	// SQLite is the path of a database file, and Postgres a connection string.
	// One of them is set.
	SQLite, Postgres string
	// Observe, if set, is told how long each read and write took.
	Observe func(op string, took time.Duration)
	// Outages, if set, is told the result of each Sync, and of each write that fails.
	Outages *outage.Tracker
}

// Open opens the database, migrates it and loads the mirror.
func Open(ctx context.Context, opts Options) (*Store, error) {
	s := &Store{mirror: newMirror(), anonymousTurn: make(chan struct{}, 1), observe: opts.Observe}
	if opts.Postgres != "" {
		if err := s.openPostgres(ctx, opts.Postgres); err != nil {
			return nil, fmt.Errorf("opening the PostgreSQL database: %w", err)
		}
	} else if err := s.openSQLite(ctx, opts.SQLite); err != nil {
		return nil, fmt.Errorf("opening the database %s: %w", opts.SQLite, err)
	}
	if err := s.load(ctx); err != nil {
		_ = s.Close()
		return nil, fmt.Errorf("reading the database: %w", err)
	}
	s.outages = opts.Outages
	return s, nil
}
