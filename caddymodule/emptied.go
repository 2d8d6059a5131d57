package caddymodule

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
)

// inUse is a secret that says that these secrets have had a SQLite database.
const inUse = "database--in-use"

// refuseEmptiedDatabase catches the one kind of damage that SQLite takes for a
// new database: a file cut to nothing.
func refuseEmptiedDatabase(ctx context.Context, file string, sec *secrets.Store) error {
	if !isEmptyFile(file) {
		return nil
	}
	err := sec.Get(ctx, inUse, new(bool))
	if err == nil {
		return fmt.Errorf("the database %s is empty, but it has been in use. It was left as it is: restore it from a backup, or delete it to start afresh, which signs everybody out", file)
	}
	if errors.Is(err, secrets.ErrNotFound) {
		return nil
	}
	return err
}

func isEmptyFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Size() == 0
}

func markInUse(ctx context.Context, sec *secrets.Store) error {
	err := sec.Get(ctx, inUse, new(bool))
	if errors.Is(err, secrets.ErrNotFound) {
		return sec.Put(ctx, inUse, true)
	}
	return err
}
