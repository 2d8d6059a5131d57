package store

import (
	"context"
	"database/sql"
)

// Binding returns the ID that a name is bound to, or ErrNotFound.
func (s *Store) Binding(ctx context.Context, name string) (id int64, err error) {
	err = s.queryRow(ctx, `SELECT id FROM bindings WHERE name = $1`, []any{name}, &id)
	return id, err
}

// Bind binds a name to id unless it is bound already, and returns the ID that
// it is bound to.
func (s *Store) Bind(ctx context.Context, name string, id int64) (bound int64, err error) {
	err = s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		return tx.QueryRowContext(ctx, `INSERT INTO bindings (name, id) VALUES ($1, $2)
			ON CONFLICT (name) DO UPDATE SET id = bindings.id RETURNING id`, name, id).Scan(&bound)
	})
	return bound, err
}
