package store

import (
	"context"
	"database/sql"
	"time"
)

func (s *Store) queryRow(ctx context.Context, query string, args []any, into ...any) error {
	if err := s.checkBarred(); err != nil {
		return err
	}
	defer s.timed("read", time.Now())
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	if s.statements == nil {
		return classify(s.reader.QueryRowContext(ctx, query, args...).Scan(into...))
	}
	statement, err := s.prepared(ctx, query)
	if err != nil {
		return classify(err)
	}
	return classify(statement.QueryRowContext(ctx, args...).Scan(into...))
}

// prepared keeps SQLite from parsing a query anew at each read, which would take
// over half of the time (45 µs against 17 µs for a grant).
func (s *Store) prepared(ctx context.Context, query string) (*sql.Stmt, error) {
	if known, ok := s.statements.Load(query); ok {
		return known.(*sql.Stmt), nil
	}
	statement, err := s.reader.PrepareContext(ctx, query)
	if err != nil {
		return nil, err
	}
	kept, otherWasFirst := s.statements.LoadOrStore(query, statement)
	if otherWasFirst {
		_ = statement.Close()
	}
	return kept.(*sql.Stmt), nil
}

type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// each runs a query, scans each row into the fields of a new T, and passes it to use.
func each[T any](ctx context.Context, db querier, fields func(*T) []any, use func(T), query string, args ...any) error {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return classify(err)
	}
	defer rows.Close()
	for rows.Next() {
		var record T
		if err := rows.Scan(fields(&record)...); err != nil {
			return classify(err)
		}
		use(record)
	}
	return classify(rows.Err())
}

func collect[T any](ctx context.Context, db querier, fields func(*T) []any, query string, args ...any) (all []T, err error) {
	err = each(ctx, db, fields, func(record T) { all = append(all, record) }, query, args...)
	return all, err
}

// list is collect as one bounded read.
func list[T any](ctx context.Context, s *Store, fields func(*T) []any, query string, args ...any) ([]T, error) {
	if err := s.checkBarred(); err != nil {
		return nil, err
	}
	defer s.timed("read", time.Now())
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return collect(ctx, s.reader, fields, query, args...)
}

// write runs work in a transaction. Until the commit, a slow database or a
// caller who leaves rolls it back, so a failed request has spent nothing.
func (s *Store) write(caller context.Context, work func(context.Context, *sql.Tx) error) error {
	if err := s.checkBarred(); err != nil {
		return err
	}
	err := s.transact(caller, work)
	if IsDown(err) && caller.Err() == nil {
		s.outages.Report(err)
	}
	return err
}

func (s *Store) transact(caller context.Context, work func(context.Context, *sql.Tx) error) error {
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

// nextSeq numbers a change that other replicas must follow. It must be a transaction's
// first statement, so that all take their locks in one order.
func nextSeq(ctx context.Context, tx *sql.Tx) (seq int64, err error) {
	err = tx.QueryRowContext(ctx, `UPDATE change_counter SET seq = seq + 1 RETURNING seq`).Scan(&seq)
	return seq, err
}
