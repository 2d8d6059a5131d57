package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
)

// Inspection is what a look at a database found.
type Inspection struct {
	Keys []Key
	// Outdated means that the next start will migrate it.
	Outdated bool
}

// Inspect reads a database, in use or not, and creates and changes nothing. It
// returns ErrNotFound for one that the gateway has not set up yet.
func Inspect(ctx context.Context, opts Options) (Inspection, error) {
	db, err := readSQLite(ctx, opts.SQLite)
	if err != nil {
		return Inspection{}, err
	}
	defer db.Close()
	return inspect(ctx, db)
}

// readSQLite opens a file that has our schema.
func readSQLite(ctx context.Context, path string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return nil, ErrNotFound
	} else if err != nil {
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
	db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()+"?mode=ro&"+mode)
	if err != nil {
		return nil, err
	}
	if err = checkSQLite(ctx, db); err == nil {
		err = classify(db.QueryRowContext(ctx, `SELECT 1 FROM sqlite_schema WHERE name = 'gateway_keys'`).Scan(new(int)))
	}
	if err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

// inspect reads the version itself, since goose would create its table.
func inspect(ctx context.Context, db *sql.DB) (Inspection, error) {
	files, err := fs.ReadDir(migrations, "migrations")
	if err != nil {
		return Inspection{}, err
	}
	var found, known int
	if _, err := fmt.Sscanf(files[len(files)-1].Name(), "%d_", &known); err != nil {
		return Inspection{}, err
	}
	if err := db.QueryRowContext(ctx, `SELECT MAX(version_id) FROM orglatch_schema`).Scan(&found); err != nil {
		return Inspection{}, err
	}
	if found > known {
		return Inspection{}, fmt.Errorf("its schema has version %d, and this release knows up to %d: run a newer orglatch", found, known)
	}
	keys, err := (&Store{reader: db}).Keys(ctx)
	return Inspection{Keys: keys, Outdated: found < known}, err
}
