// Package store keeps the gateway's state in SQL: clients, codes, grants,
// revocations, users and short-lived tickets. It holds no usable credential.
//
// What a request needs (revocations and users) is mirrored in memory, and Sync
// follows what other replicas write. Every error but ErrNotFound and
// ErrConflict is an Unavailable refusal.
package store

import (
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/outage"
)

const (
	queryTimeout = 3 * time.Second
	// A commit gets longer, since giving up on it leaves its outcome unknown.
	commitTimeout = 10 * time.Second
)

// usage gathers when grants were last used, so that requests write nothing.
type usage struct {
	mu   sync.Mutex // guards last
	last map[string]int64
}

// Owner is a gateway that uses a database.
type Owner struct {
	Issuer string
	// Process is the same for all configs of one process. During a reload, a site's
	// old and new name overlap there, and do not count as rivals.
	Process string
}

// Store is the gateway's database.
type Store struct {
	reader, writer *sql.DB
	// follower is Sync's own connection, so that load cannot starve it.
	follower *sql.DB
	// batch and statements are nil on PostgreSQL, which groups commits by itself,
	// and whose driver keeps statements. Statements maps a query to its *sql.Stmt.
	batch      *batch
	statements *sync.Map
	mirror     *mirror
	usage      usage
	// anonymousTurn is a lock that can time out. It guards anonymousWrites, which
	// counts towards the next trim.
	anonymousTurn   chan struct{}
	anonymousWrites int
	observe         func(op string, took time.Duration)
	outages         *outage.Tracker
	// postgres is nil on SQLite.
	postgres *postgresPools

	id string
	me Owner
	// schema is the newest version that this release knows.
	schema int64
	// barred holds an error while the database has a newer schema or another owner.
	barred      atomic.Pointer[error]
	clockOffset atomic.Int64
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

// checkBarred returns why the database is no longer this replica's to use, or nil.
func (s *Store) checkBarred() error {
	if err := s.barred.Load(); err != nil {
		return *err
	}
	return nil
}

func (s *Store) timed(op string, start time.Time) {
	if s.observe != nil {
		s.observe(op, time.Since(start))
	}
}

func limit(db *sql.DB, connections int) *sql.DB {
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db
}
