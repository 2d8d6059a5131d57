package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/pressly/goose/v3"
)

// migrationLock is the advisory lock under which a replica migrates.
const migrationLock = 0x6f72676c61746368 // "orglatch"

// DescribePostgres checks a connection string, and returns a name for its
// database that is fit to print. It does not connect.
func DescribePostgres(dsn string) (string, error) {
	config, err := parseDSN(dsn)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("PostgreSQL database %q on %s:%d", config.Database, config.Host, config.Port), nil
}

func parseDSN(dsn string) (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(dsn)
	if missing, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("the connection string names a file that cannot be read: %w", missing)
	}
	if err != nil {
		// The parser's own error can quote the password.
		return nil, errors.New("this is not a PostgreSQL connection string: write one such as postgres://user:password@host:5432/database?sslmode=verify-full, with special characters in the password percent-encoded")
	}
	if config.ConnectTimeout == 0 {
		// A host that is silent must leave the others their turn within one query's time.
		config.ConnectTimeout = queryTimeout / time.Duration(countHosts(config))
	}
	// A standby fails every write, and may not have heard of a revocation. So this
	// overrides any target_session_attrs in the connection string.
	config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	return config, nil
}

func countHosts(config *pgx.ConnConfig) int {
	hosts := map[string]bool{fmt.Sprint(config.Host, ":", config.Port): true}
	for _, other := range config.Fallbacks {
		hosts[fmt.Sprint(other.Host, ":", other.Port)] = true
	}
	return len(hosts)
}

func (s *Store) openPostgres(ctx context.Context, dsn string) error {
	config, err := parseDSN(dsn)
	if err != nil {
		return err
	}
	s.postgres = &postgresPools{config: config}
	s.reader, s.writer, s.follower = limit(s.postgres.open(), 8), limit(s.postgres.open(), 8), limit(s.postgres.open(), 1)
	if err := s.migratePostgres(ctx); err != nil {
		return errors.Join(err, s.Close())
	}
	return nil
}

// migratePostgres takes its own lock, since goose creates its version table
// before it takes one.
func (s *Store) migratePostgres(ctx context.Context) error {
	conn, err := s.follower.Conn(ctx)
	if err != nil {
		return fmt.Errorf("check the connection string, and that one of its servers is up and writable: %w", err)
	}
	defer conn.Close()
	if _, err := conn.ExecContext(ctx, `SELECT pg_advisory_lock($1)`, migrationLock); err != nil {
		return err
	}
	var before int
	_ = conn.QueryRowContext(ctx, `SELECT MAX(version_id) FROM orglatch_schema`).Scan(&before) // A new database has no such table.
	err = s.migrate(ctx, goose.DialectPostgres)
	if err == nil && before == 1 {
		// Replicas of schema 1 serve from memory for this long yet. Nothing may be revoked
		// behind their backs, so no replica of this release starts until they have stopped.
		time.Sleep(maxLag)
	}
	_, unlockErr := conn.ExecContext(ctx, `SELECT pg_advisory_unlock($1)`, migrationLock)
	return errors.Join(err, unlockErr)
}

// readPostgres connects to a database that has our schema.
func readPostgres(ctx context.Context, dsn string) (*sql.DB, error) {
	config, err := parseDSN(dsn)
	if err != nil {
		return nil, err
	}
	db := (&postgresPools{config: config}).open()
	if err := classify(db.QueryRowContext(ctx, `SELECT 1 WHERE to_regclass('gateway_keys') IS NOT NULL`).Scan(new(int))); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}
