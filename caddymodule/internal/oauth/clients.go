package oauth

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// credentials is how a client names itself (RFC 6749 §2.3.1).
type credentials struct {
	id, secret string
	assertion  *assertion
	// grantID names the existing grant that the request is about, if any.
	grantID string
}

// readCredentials takes a secret from the header or the body, whichever method
// the client registered: both prove the same thing.
func readCredentials(r *http.Request, p params) (credentials, error) {
	c := credentials{id: p.get("client_id"), secret: p.get("client_secret")}
	err := p.single("client_id", "client_secret")
	if err != nil {
		return c, err
	}
	c.assertion, err = readAssertion(p)
	if err != nil {
		return c, err
	}
	if c.assertion != nil { // It names its client, so client_id may be left out (RFC 7521 §4.2).
		c.id = cmp.Or(c.id, c.assertion.clientID)
	}
	id, secret, ok := r.BasicAuth()
	if !ok {
		return c, nil
	}
	id, secret = unescaped(id), unescaped(secret)
	twoIDs := c.id != "" && c.id != id
	twoSecrets := c.secret != "" && secret != "" && c.secret != secret
	if twoIDs || twoSecrets {
		return c, refusal.OAuth("invalid_request", "The client_id or client_secret in the body differs from the Authorization header. Send one of the two.")
	}
	c.id, c.secret = id, cmp.Or(secret, c.secret)
	return c, nil
}

// unescaped undoes the form encoding of Basic credentials, which some clients skip.
func unescaped(s string) string {
	if plain, err := url.QueryUnescape(s); err == nil {
		return plain
	}
	return s
}

// authenticate returns the client that the credentials prove. A client that has a
// secret must send it (RFC 6749 §3.2.1).
func (s *Server) authenticate(ctx context.Context, c credentials) (store.Client, error) {
	if c.id == "" && c.assertion != nil {
		return store.Client{}, badAssertion(errors.New("it has no sub, and the request no client_id"))
	}
	if c.id == "" {
		return store.Client{}, refusal.OAuth("invalid_request", "The client_id parameter is missing. Send it.")
	}
	client, err := s.storedClient(ctx, c.id)
	if err != nil {
		return store.Client{}, err
	}
	if client.SecretHash != "" && subtle.ConstantTimeCompare([]byte(store.Hash(c.secret)), []byte(client.SecretHash)) != 1 {
		return store.Client{}, refusal.New(refusal.InvalidClient, "bad_client_secret", "The client_secret is missing or wrong. Send the one from the registration, or register again.")
	}
	if err := s.checkKey(ctx, client, c.assertion, c.grantID); err != nil {
		return store.Client{}, err
	}
	return client, nil
}
