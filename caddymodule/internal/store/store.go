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
