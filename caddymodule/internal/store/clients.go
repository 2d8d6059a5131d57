package store

import (
	"context"
	"time"
)

// KeyUse is what a client's metadata document says of private_key_jwt.
type KeyUse string

// The uses of a key.
const (
	NoKey KeyUse = ""
	// KeyOptional is for a client that also offers to be public.
	KeyOptional KeyUse = "optional"
	KeyRequired KeyUse = "required"
)

// Client is a registered OAuth client, or the last good copy of a client's
// metadata document.
type Client struct {
	ID           string
	Name         string
	RedirectURIs []string
	// SecretHash is empty for a public client.
	SecretHash string
	// These four are set for a metadata document.
	FetchedAt, FreshUntil time.Time
	KeyUse                KeyUse
	ListsDeviceGrant      bool
	// Expires is when the client is forgotten, unless it gets a grant.
	Expires time.Time
}

const clientColumns = `id, name, redirect_uris, secret_hash, fetched_at, fresh_until, expires_at, key_use, device_grant`

func (c *Client) fields() []any {
	return []any{&c.ID, &c.Name, asJSON{&c.RedirectURIs}, &c.SecretHash, millis{&c.FetchedAt}, millis{&c.FreshUntil}, millis{&c.Expires},
		&c.KeyUse, &c.ListsDeviceGrant}
}

// PutClient adds a client, or updates what its metadata document says.
func (s *Store) PutClient(ctx context.Context, c Client) error {
	return s.execAnonymous(ctx, `INSERT INTO clients (`+clientColumns+`, used) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, 0)
		ON CONFLICT (id) DO UPDATE SET name = $2, redirect_uris = $3, fetched_at = $5, fresh_until = $6, key_use = $8, device_grant = $9,
			expires_at = CASE WHEN clients.expires_at > $7 THEN clients.expires_at ELSE $7 END`, c.fields()...)
}

// Client returns a client, or ErrNotFound.
func (s *Store) Client(ctx context.Context, id string) (Client, error) {
	var c Client
	err := s.queryRow(ctx, `SELECT `+clientColumns+` FROM clients WHERE id = $1`, []any{id}, c.fields()...)
	return c, err
}
