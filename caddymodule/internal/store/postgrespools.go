package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// postgresPools opens pools whose connections can be given up all at once.
type postgresPools struct {
	config *pgx.ConnConfig
	// round rises at each reconnect. A connection of an earlier round is not used again.
	round atomic.Int64
}

func (p *postgresPools) reconnect() { p.round.Add(1) }

func (p *postgresPools) dropOutdated(_ context.Context, conn *pgx.Conn) error {
	if conn.PgConn().CustomData()["round"] != p.round.Load() {
		return driver.ErrBadConn
	}
	return nil
}

func (p *postgresPools) open() *sql.DB {
	db := stdlib.OpenDB(*p.config, stdlib.OptionResetSession(p.dropOutdated), stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		conn.PgConn().CustomData()["round"] = p.round.Load()
		// A replica that freezes in a transaction must not keep its locks from the
		// others, and the single-use updates rely on waiting for a row, not failing.
		_, err := conn.Exec(ctx, `SET idle_in_transaction_session_timeout = '5s'; SET default_transaction_isolation = 'read committed'`)
		return err
	}))
	// Connections move on after a failover.
	db.SetConnMaxLifetime(30 * time.Minute)
	return db
}
