// Package store keeps the gateway's state in SQL: clients, codes, grants,
// revocations, users and short-lived tickets. It holds no usable credential.
//
// What a request needs (revocations and users) is mirrored in memory, and Sync
// follows what other replicas write. Every error but ErrNotFound and
// ErrConflict is an Unavailable refusal.
package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"sync"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const (
	queryTimeout = 3 * time.Second
	// A commit gets longer, since giving up on it leaves its outcome unknown.
	commitTimeout = 10 * time.Second
)

var (
	// ErrNotFound means that the record does not exist, or has expired.
	ErrNotFound = errors.New("no such record")
	// ErrConflict means that another caller changed the record first.
	ErrConflict = errors.New("record was changed by another caller")
)

// Store is the gateway's database.
type Store struct {
	reader, writer *sql.DB
	// follower is Sync's own connection, so that load cannot starve it.
	follower *sql.DB
	// batch and statements, from query to *sql.Stmt, are for SQLite. PostgreSQL
	// groups commits by itself, and its driver keeps statements.
	batch      *batch
	statements *sync.Map
	mirror     *mirror
	usage      usage
	// anonymousTurn guards anonymousWrites, which paces trimming.
	anonymousTurn   chan struct{}
	anonymousWrites int
	observe         func(op string, took time.Duration)
}

// Hash is how codes, refresh tokens and client secrets are stored. They are
// long and random, so a fast hash is enough.
func Hash(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Close releases the connections.
func (s *Store) Close() error {
	return errors.Join(s.follower.Close(), s.reader.Close(), s.writer.Close())
}

// Ping reports whether the database answers and the mirror is current.
func (s *Store) Ping(ctx context.Context) error {
	var seq int64
	if err := s.queryRow(ctx, `SELECT seq FROM changes`, nil, &seq); err != nil {
		return err
	}
	return s.Current(time.Now())
}

func (s *Store) queryRow(ctx context.Context, query string, args []any, into ...any) error {
	defer s.timed("read", time.Now())
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	if s.statements == nil {
		return classify(s.reader.QueryRowContext(ctx, query, args...).Scan(into...))
	}
	statement, ok := s.statements.Load(query)
	if !ok {
		prepared, err := s.reader.PrepareContext(ctx, query)
		if err != nil {
			return classify(err)
		}
		if statement, ok = s.statements.LoadOrStore(query, prepared); ok {
			_ = prepared.Close() // Another caller was first.
		}
	}
	return classify(statement.(*sql.Stmt).QueryRowContext(ctx, args...).Scan(into...))
}

type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// collect runs a query and scans each row into the fields of a new T.
func collect[T any](ctx context.Context, db querier, fields func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, classify(err)
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		var record T
		if err := rows.Scan(fields(&record)...); err != nil {
			return nil, classify(err)
		}
		all = append(all, record)
	}
	return all, classify(rows.Err())
}

// list is collect as one bounded read.
func list[T any](ctx context.Context, s *Store, fields func(*T) []any, query string, args ...any) ([]T, error) {
	defer s.timed("read", time.Now())
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return collect(ctx, s.reader, fields, query, args...)
}

// write runs work in a transaction. Until the commit, a slow database or a
// caller who leaves rolls it back, so a failed request has spent nothing.
func (s *Store) write(caller context.Context, work func(context.Context, *sql.Tx) error) error {
	defer s.timed("write", time.Now())
	ctx, cancel := context.WithCancel(context.WithoutCancel(caller))
	defer cancel()
	deadline := time.AfterFunc(queryTimeout, cancel)
	defer deadline.Stop()
	detach := context.AfterFunc(caller, cancel)
	defer detach()

	tx, err := s.writer.BeginTx(ctx, nil)
	if err != nil {
		return classify(err)
	}
	defer func() { _ = tx.Rollback() }() // Does nothing after a commit.
	if err := work(ctx, tx); err != nil {
		return classify(err)
	}
	detach()
	deadline.Reset(commitTimeout)
	return classify(tx.Commit())
}

func (s *Store) exec(ctx context.Context, query string, args ...any) error {
	return s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, query, args...)
		return err
	})
}

// execOnce is exec for a statement that must change a row, else ErrConflict.
func (s *Store) execOnce(ctx context.Context, query string, args ...any) error {
	return s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		return changed(tx.ExecContext(ctx, query, args...))
	})
}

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

func classify(err error) error {
	_, classified := errors.AsType[*refusal.Error](err)
	switch {
	case err == nil, classified, errors.Is(err, ErrNotFound), errors.Is(err, ErrConflict):
		return err
	case errors.Is(err, sql.ErrNoRows):
		return ErrNotFound
	}
	return refusal.Down("store_down", "The gateway's database", err)
}

func (s *Store) timed(op string, start time.Time) {
	if s.observe != nil {
		s.observe(op, time.Since(start))
	}
}
