package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"
)

// Grant is one user's connection of one client to one resource.
type Grant struct {
	ID         string
	UserID     int64
	ClientID   string
	ClientName string
	Resource   string
	// Offline says that the client asked for the scope offline_access.
	Offline bool
	// NeedsKey says that its client had to use private_key_jwt to get it.
	NeedsKey bool
	// RefreshHash is the hash of the one live refresh token. That token was
	// derived from its predecessor, whose hash is PreviousHash, and from Salt.
	RefreshHash, PreviousHash, Salt string
	// Generation counts the rotations.
	Generation int64

	Created, Rotated, Used time.Time
	// AccessUntil is when the last of its access tokens expires.
	AccessUntil time.Time
	// Expires is when the live refresh token does.
	Expires time.Time
}

const grantColumns = `id, user_id, client_id, client_name, resource, refresh_hash, previous_hash, salt,
	created_at, rotated_at, used_at, access_until, expires_at, generation, offline, needs_key`

func (g *Grant) fields() []any {
	return []any{&g.ID, &g.UserID, &g.ClientID, &g.ClientName, &g.Resource, &g.RefreshHash, &g.PreviousHash, &g.Salt,
		millis{&g.Created}, millis{&g.Rotated}, millis{&g.Used}, millis{&g.AccessUntil}, millis{&g.Expires}, &g.Generation, &g.Offline, &g.NeedsKey}
}

// Filter selects the grants that match all of its non-zero fields.
type Filter struct {
	ID       string
	UserID   int64
	ClientID string
	Resource string
}

// where returns the filter's condition. It fits both the grants and the codes
// table, which differ only in what they call the grant's ID.
func (f Filter) where(idColumn string) (string, []any) {
	terms, args := []string{"1 = 1"}, []any(nil)
	add := func(column string, value any) {
		args = append(args, value)
		terms = append(terms, fmt.Sprintf("%s = $%d", column, len(args)))
	}
	if f.ID != "" {
		// PostgreSQL fails on bytes that no ID has, which would look like an outage.
		add(idColumn, strings.ReplaceAll(strings.ToValidUTF8(f.ID, "?"), "\x00", "?"))
	}
	if f.UserID != 0 {
		add("user_id", f.UserID)
	}
	if f.ClientID != "" {
		add("client_id", f.ClientID)
	}
	if f.Resource != "" {
		add("resource", f.Resource)
	}
	return strings.Join(terms, " AND "), args
}

// Grant returns a grant, expired or not, or ErrNotFound.
func (s *Store) Grant(ctx context.Context, id string) (Grant, error) {
	var g Grant
	err := s.queryRow(ctx, `SELECT `+grantColumns+` FROM grants WHERE id = $1`, []any{id}, g.fields()...)
	return g, err
}

// Grants lists the grants that still give access, oldest first.
func (s *Store) Grants(ctx context.Context, f Filter, now time.Time) ([]Grant, error) {
	where, args := f.where("id")
	return list(ctx, s, (*Grant).fields, `SELECT `+grantColumns+` FROM grants WHERE `+where+` AND `+liveAt(len(args)+1)+` ORDER BY created_at, id`,
		append(args, at(now))...)
}

// liveAt is the condition that a grant gives access at the time in parameter n.
// A grant that was used after its last access token expired has a stream open. A
// stream notes its use every minute, and counts for three minutes (180,000 ms) more.
func liveAt(n int) string {
	return fmt.Sprintf(`(expires_at > $%d OR access_until > $%[1]d OR used_at > access_until AND used_at + 180000 > $%[1]d)`, n)
}

// UpdateGrant stores g's refresh token and times, provided that the live token
// is still the one with liveHash. Otherwise it returns ErrConflict.
func (s *Store) UpdateGrant(ctx context.Context, g Grant, liveHash string) error {
	execOnce := s.execOnce
	if s.batch != nil {
		execOnce = s.batch.execOnce
	}
	return execOnce(ctx, `UPDATE grants SET refresh_hash = $3, previous_hash = $4, salt = $5, rotated_at = $6, used_at = $7, expires_at = $8, generation = $10,
			access_until = CASE WHEN access_until > $9 THEN access_until ELSE $9 END
		WHERE id = $1 AND refresh_hash = $2`,
		g.ID, liveHash, g.RefreshHash, g.PreviousHash, g.Salt, at(g.Rotated), at(g.Used), at(g.Expires), at(g.AccessUntil), g.Generation)
}

// RevokeGrants ends the grants that f selects, with their access tokens and the
// codes not yet redeemed, and returns them.
func (s *Store) RevokeGrants(ctx context.Context, f Filter) ([]Grant, error) {
	if f == (Filter{}) {
		return nil, nil // A forgotten field must not revoke everything.
	}
	var ended []Grant
	err := s.revoke(ctx, func(ctx context.Context, tx *sql.Tx) (all []revocation, err error) {
		where, args := f.where("grant_id")
		if f.ID == "" {
			if _, err := tx.ExecContext(ctx, `DELETE FROM codes WHERE used = 0 AND `+where, args...); err != nil {
				return nil, err
			}
		}
		where, args = f.where("id")
		ended, err = collect(ctx, tx, (*Grant).fields, `DELETE FROM grants WHERE `+where+` RETURNING `+grantColumns, args...)
		for _, g := range ended {
			all = append(all, revocation{g.ID, g.AccessUntil})
		}
		return all, err
	})
	if err != nil {
		return nil, err
	}
	return ended, nil
}
