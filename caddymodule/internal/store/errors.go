package store

import (
	"database/sql"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const causeDown = "store_down"

var (
	// ErrNotFound means that the record does not exist, or has expired.
	ErrNotFound = errors.New("no such record")
	// ErrConflict means that another caller changed the record first.
	ErrConflict = errors.New("record was changed by another caller")
)

// classify turns any error but this package's two into an Unavailable refusal.
func classify(err error) error {
	_, classified := errors.AsType[*refusal.Error](err)
	switch {
	case err == nil, classified, errors.Is(err, ErrNotFound), errors.Is(err, ErrConflict):
		return err
	case errors.Is(err, sql.ErrNoRows):
		return ErrNotFound
	}
	return refusal.Down(causeDown, "The gateway's database", err)
}

// IsDown reports whether err says that the database could not be used.
func IsDown(err error) bool { return err != nil && refusal.From(err).Cause == causeDown }

// changed turns the result of a statement that changed no row into ErrConflict.
func changed(result sql.Result, err error) error {
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		return ErrConflict
	}
	return err
}
