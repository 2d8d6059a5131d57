package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"time"

	"github.com/pressly/goose/v3"
)

//go:embed migrations/*.sql
var migrations embed.FS

// Options says which database to open.
type Options struct {
	// SQLite is the path of a database file, and Postgres a connection string.
	// One of them is set.
	SQLite, Postgres string
	// Observe, if set, is told how long each read and write took.
	Observe func(op string, took time.Duration)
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
	return s, nil
}

func limit(db *sql.DB, connections int) *sql.DB {
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db
}

func migrate(ctx context.Context, dialect goose.Dialect, db *sql.DB, opts ...goose.ProviderOption) error {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	opts = append(opts, goose.WithDisableGlobalRegistry(true), goose.WithTableName("orglatch_schema"))
	provider, err := goose.NewProvider(dialect, db, files, opts...)
	if err != nil {
		return err
	}
	found, known, err := provider.GetVersions(ctx)
	if err != nil {
		return err
	}
	if found > known {
		return fmt.Errorf("its schema has version %d, and this release knows up to %d: run a newer orglatch, or restore a backup from before the upgrade", found, known)
	}
	_, err = provider.Up(ctx)
	return err
}
