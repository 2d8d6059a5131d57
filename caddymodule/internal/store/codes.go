package store

import (
	"context"
	"database/sql"
	"time"
)

// codeMemory is how long past its expiry a code is kept, to recognise a replay.
const codeMemory = 24 * time.Hour

// Code is an authorization code.
type Code struct {
	Hash string
	// GrantID names the grant that redeeming the code creates.
	GrantID     string
	UserID      int64
	ClientID    string
	Resource    string
	RedirectURI string
	Challenge   string
	Expires     time.Time
	// Offline passes to the grant.
	Offline bool
}

const codeColumns = `hash, grant_id, user_id, client_id, resource, redirect_uri, challenge, expires_at, offline`

func (c *Code) fields() []any {
	return []any{&c.Hash, &c.GrantID, &c.UserID, &c.ClientID, &c.Resource, &c.RedirectURI, &c.Challenge, millis{&c.Expires}, &c.Offline}
}

// CreateCode stores a new code.
func (s *Store) CreateCode(ctx context.Context, c Code) error {
	return s.exec(ctx, `INSERT INTO codes (`+codeColumns+`, used) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, 0)`, c.fields()...)
}

// Code returns a code, expired or not, and whether it was used; or ErrNotFound.
func (s *Store) Code(ctx context.Context, hash string) (c Code, used bool, err error) {
	err = s.queryRow(ctx, `SELECT `+codeColumns+`, used FROM codes WHERE hash = $1`, []any{hash}, append(c.fields(), &used)...)
	return c, used, err
}

// RedeemCode spends a code, creates its grant and keeps the client until at
// least keepClient. Of several callers one wins; the rest get ErrConflict.
func (s *Store) RedeemCode(ctx context.Context, hash string, g Grant, keepClient time.Time) error {
	return s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		if err := changed(tx.ExecContext(ctx, `UPDATE codes SET used = 1 WHERE hash = $1 AND used = 0`, hash)); err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, `UPDATE clients SET used = 1, expires_at = $2 WHERE id = $1 AND expires_at < $2`, g.ClientID, at(keepClient)); err != nil {
			return err
		}
		_, err := tx.ExecContext(ctx, `INSERT INTO grants (`+grantColumns+`) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16)`, g.fields()...)
		return err
	})
}
