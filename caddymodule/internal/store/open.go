package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // Registers the driver.
)

//go:embed migrations/*.sql
var migrations embed.FS

// Options says which database to open.
type Options struct {
	// SQLite is the path of the database file.
	SQLite string
	// Observe, if set, is told how long each read and write took.
	Observe func(op string, took time.Duration)
}

// Open opens the database, migrates it and loads the mirror.
func Open(ctx context.Context, opts Options) (*Store, error) {
	s := &Store{mirror: newMirror(), observe: opts.Observe}
	if err := s.openSQLite(ctx, opts.SQLite); err != nil {
		return nil, fmt.Errorf("opening the database %s: %w", opts.SQLite, err)
	}
	if err := s.load(ctx); err != nil {
		_ = s.Close()
		return nil, fmt.Errorf("reading the database: %w", err)
	}
	return s, nil
}

func (s *Store) openSQLite(ctx context.Context, path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	// SQLite would create the file readable by all; its side files copy this mode.
	// An existing file is left alone: closing it would drop this process's locks.
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		_ = file.Close()
	}
	// FULL makes a commit survive a power cut, not only a crash.
	dsn := (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String() +
		"?_txlock=immediate&_pragma=busy_timeout(3000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)"
	if err := s.connect("sqlite", dsn, 4, 1); err != nil {
		return err
	}
	if err = checkSQLite(ctx, s.writer); err == nil {
		err = migrate(ctx, goose.DialectSQLite3, s.writer)
	}
	if err != nil {
		_ = s.Close()
	}
	return err
}

func checkSQLite(ctx context.Context, db *sql.DB) error {
	var verdict string
	if err := db.QueryRowContext(ctx, `PRAGMA quick_check(1)`).Scan(&verdict); err != nil {
		verdict = err.Error()
	}
	if verdict != "ok" {
		return fmt.Errorf("it is damaged or cannot be used (%s). It was left as it is: check the disk's free space and the file's permissions, or restore it from a backup", verdict)
	}
	return nil
}

func (s *Store) connect(driver, dsn string, readers, writers int) error {
	for db, size := range map[**sql.DB]int{&s.reader: readers, &s.writer: writers, &s.follower: 1} {
		pool, err := sql.Open(driver, dsn)
		if err != nil {
			return err
		}
		pool.SetMaxOpenConns(size)
		pool.SetMaxIdleConns(size)
		*db = pool
	}
	return nil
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
