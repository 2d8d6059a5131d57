package store

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"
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
	read, where := readSQLite, opts.SQLite
	if opts.Postgres != "" {
		read, where = readPostgres, opts.Postgres
	}
	db, err := read(ctx, where)
	if err != nil {
		return Inspection{}, err
	}
	defer db.Close()
	return inspect(ctx, db)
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
