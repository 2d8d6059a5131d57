package store

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
	"time"
)

// Link is the state of a user's stored GitHub token.
type Link string

// The states of a Link.
const (
	NeverLinked Link = ""
	Linked      Link = "signed_in"
	// SignedOut is the user's own doing.
	SignedOut Link = "signed_out"
	// Lost means that GitHub no longer accepts the token.
	Lost Link = "lost"
)

// User is what the gateway knows of one GitHub account. Values that the store
// returns are shared, and must not be changed.
type User struct {
	ID    int64
	Proof Proof
	Link  Link
	// TokenVersion rises whenever the stored GitHub token changes.
	TokenVersion int64
	SignedOutAt  time.Time
	// SessionEpoch rises to end every web session started before.
	SessionEpoch int64
	Blocked      bool

	seq int64
}

const userColumns = `id, proof, link, token_version, signed_out_at, session_epoch, blocked, seq`

func (u *User) fields() []any {
	return []any{&u.ID, asJSON{&u.Proof}, &u.Link, &u.TokenVersion, millis{&u.SignedOutAt}, &u.SessionEpoch, &u.Blocked, &u.seq}
}

// Known reports whether anything is on record for the user.
func (u *User) Known() bool { return u.seq != 0 }

// NewerThan reports whether u is a later version of the record than other.
func (u *User) NewerThan(other *User) bool { return u.seq > other.seq }

// User returns a user from memory where it can, perhaps without avatar and ETags.
// A stranger is a blank User.
func (s *Store) User(ctx context.Context, id int64) (*User, error) {
	s.mirror.mu.Lock()
	u, ok := s.mirror.users.Get(id)
	s.mirror.mu.Unlock()
	if ok {
		return u, nil
	}
	return s.ReloadUser(ctx, id)
}

// ReloadUser is User for callers that need the whole record, or must see what
// another replica wrote a moment ago.
func (s *Store) ReloadUser(ctx context.Context, id int64) (*User, error) {
	u := &User{ID: id}
	err := s.queryRow(ctx, `SELECT `+userColumns+` FROM users WHERE id = $1`, []any{id}, u.fields()...)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return nil, err
	}
	s.mirror.putUser(*u)
	return u, nil
}

// FindUsers returns the users last seen under a login. There can be several,
// since a freed name can be claimed.
func (s *Store) FindUsers(ctx context.Context, login string) ([]User, error) {
	return list(ctx, s, (*User).fields, `SELECT `+userColumns+` FROM users WHERE login = $1 ORDER BY id`, strings.ToLower(login))
}

// UpdateUser applies change to a user atomically, creating the record if need be.
func (s *Store) UpdateUser(ctx context.Context, id int64, change func(*User)) (*User, error) {
	u := &User{ID: id}
	err := s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		seq, err := nextSeq(ctx, tx)
		if err != nil {
			return err
		}
		err = tx.QueryRowContext(ctx, `SELECT `+userColumns+` FROM users WHERE id = $1`, id).Scan(u.fields()...)
		if err != nil && !errors.Is(err, sql.ErrNoRows) {
			return err
		}
		change(u)
		u.seq = seq
		_, err = tx.ExecContext(ctx, `INSERT INTO users (`+userColumns+`, login) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
			ON CONFLICT (id) DO UPDATE SET proof = $2, link = $3, token_version = $4, signed_out_at = $5,
				session_epoch = $6, blocked = $7, seq = $8, login = $9`,
			slices.Concat(u.fields(), []any{strings.ToLower(u.Proof.Login)})...)
		return err
	})
	if err != nil {
		return nil, err
	}
	s.mirror.putUser(*u)
	return u, nil
}
