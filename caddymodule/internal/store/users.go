package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// User returns a user from memory where it can, perhaps without avatar and ETags.
// A stranger is a blank record.
func (s *Store) User(ctx context.Context, id int64) (*access.Record, error) {
	if u := s.mirror.users.Get(id); u != nil {
		return u, nil
	}
	return s.ReloadUser(ctx, id)
}

// ReloadUser is User for callers that need the whole record, or must see what
// another replica wrote a moment ago.
func (s *Store) ReloadUser(ctx context.Context, id int64) (*access.Record, error) {
	u := &access.Record{ID: id}
	err := s.queryRow(ctx, `SELECT `+userColumns+` FROM users WHERE id = $1`, []any{id}, userFields(u)...)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return nil, err
	}
	s.mirror.putUser(*u)
	return u, nil
}

// FindUsers returns the users last seen under a login. There can be several,
// since a freed name can be claimed.
func (s *Store) FindUsers(ctx context.Context, login string) ([]access.Record, error) {
	return list(ctx, s, userFields, `SELECT `+userColumns+` FROM users WHERE login = $1 ORDER BY id`, strings.ToLower(login))
}

// UpdateUser applies change to a user atomically, creating the record if need be.
func (s *Store) UpdateUser(ctx context.Context, id int64, change func(*access.Record)) (*access.Record, error) {
	u := &access.Record{ID: id}
	err := s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		seq, err := nextSeq(ctx, tx)
		if err != nil {
			return err
		}
		err = tx.QueryRowContext(ctx, `SELECT `+userColumns+` FROM users WHERE id = $1`, id).Scan(userFields(u)...)
		if err != nil && !errors.Is(err, sql.ErrNoRows) {
			return err
		}
		change(u)
		u.Seq = seq
		_, err = tx.ExecContext(ctx, `INSERT INTO users (`+userColumns+`, login) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
			ON CONFLICT (id) DO UPDATE SET proof = $2, link = $3, token_version = $4, signed_out_at = $5,
				session_epoch = $6, blocked = $7, seq = $8, login = $9`,
			slices.Concat(userFields(u), []any{strings.ToLower(u.Proof.Login)})...)
		return err
	})
	if err != nil {
		return nil, err
	}
	s.mirror.putUser(*u)
	return u, nil
}

// EachUser passes use the users whose records were stored after that Seq.
func (s *Store) EachUser(ctx context.Context, afterSeq int64, use func(access.Record)) error {
	ctx, cancel := context.WithTimeout(ctx, 10*queryTimeout)
	defer cancel()
	return each(ctx, s.reader, userFields, use, `SELECT `+userColumns+` FROM users WHERE seq > $1`, afterSeq)
}
