package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // Registers the driver.
)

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
	// FULL makes a commit survive a power cut, not only a crash. The page cache is
	// small because each connection has its own, and the system caches the file anyway.
	dsn := sqliteURI(path, "_txlock=immediate&_pragma=busy_timeout(3000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=cache_size(-128)")
	reader, readerErr := sql.Open("sqlite", dsn)
	writer, writerErr := sql.Open("sqlite", dsn)
	follower, followerErr := sql.Open("sqlite", dsn)
	if err := cmp.Or(readerErr, writerErr, followerErr); err != nil {
		return err
	}
	s.reader, s.writer, s.follower = limit(reader, 4), limit(writer, 1), limit(follower, 1)
	s.batch = &batch{write: s.write, turn: make(chan struct{}, 1)}
	s.statements = &sync.Map{}
	err = checkSQLite(ctx, s.writer)
	if err == nil {
		err = s.migrate(ctx, goose.DialectSQLite3)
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

// readSQLite opens a file that has our schema.
func readSQLite(ctx context.Context, path string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return nil, ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	// Even a reader creates the two side files and writes to one, unless told not
	// to. Without them, nobody has the database open.
	mode := "immutable=1"
	if log, err := os.Stat(path + "-wal"); err == nil && log.Size() > 0 {
		mode = "readonly_shm=1&_pragma=busy_timeout(3000)"
		if _, err := os.Stat(path + "-shm"); err != nil {
			return nil, fmt.Errorf("%w: its write-ahead log has no index, which the gateway rebuilds when it starts", errors.ErrUnsupported)
		}
	}
	db, err := sql.Open("sqlite", sqliteURI(path, "mode=ro&"+mode))
	if err != nil {
		return nil, err
	}
	err = checkSQLite(ctx, db)
	if err == nil {
		err = classify(db.QueryRowContext(ctx, `SELECT 1 FROM sqlite_schema WHERE name = 'gateway_keys'`).Scan(new(int)))
	}
	if err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

// sqliteURI takes an absolute path.
func sqliteURI(path, query string) string {
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: query}).String()
}
