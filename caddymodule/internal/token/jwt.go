package token

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// Type is a JWT's "typ" header.
type Type string

// The types of JWT that the gateway issues.
const (
	Access  Type = "at+jwt" // RFC 9068
	Session Type = "session+jwt"
)

const (
	// Scope is the one scope that access tokens carry.
	Scope = "mcp:invoke"
	// SessionPath follows the issuer in the audience of web sessions.
	SessionPath = "/auth/session"
	// MaxLength is several times the length of any token of ours.
	MaxLength = 8 << 10
	// clockSkew is allowed on "nbf" only, for a replica whose clock is behind.
	clockSkew = 30 * time.Second
)

// ErrNotOurs means that a string is not a JWT which this gateway signed.
var ErrNotOurs = errors.New("not a token of this gateway")

// Claims is the payload of our JWTs. It is encoded with encoding/json, so the
// claim names are constants and never pass through jwx (GHSA-4cf7-xm37-g63h).
type Claims struct {
	Issuer    string `json:"iss"`
	Audience  string `json:"aud"`
	UserID    int64  `json:"sub,string"`
	Login     string `json:"gh_login"`
	Scope     string `json:"scope,omitempty"`
	Org       string `json:"org,omitempty"`
	ClientID  string `json:"client_id,omitempty"`
	IssuedAt  int64  `json:"iat"`
	NotBefore int64  `json:"nbf"`
	Expires   int64  `json:"exp"`
	ID        string `json:"jti"`
	GrantID   string `json:"grant_id,omitempty"`
	// Epoch is the user's session epoch when a web session started.
	Epoch int64 `json:"epoch,omitempty"`

	Type  Type   `json:"-"`
	KeyID string `json:"-"`
}

// Mint signs c as a token that is good from now for ttl.
func (k *Keyring) Mint(c Claims, now time.Time, ttl time.Duration) (string, error) {
	key := k.current.Load().active(now)
	if key.private == nil {
		return "", keyUnreadable()
	}
	c.ID, c.IssuedAt, c.NotBefore = NewID(), now.Unix(), now.Unix()
	c.Expires = c.IssuedAt + int64(ttl/time.Second)
	payload, err := json.Marshal(c)
	if err != nil {
		return "", err
	}
	headers := jws.NewHeaders()
	if err := errors.Join(headers.Set(jws.TypeKey, string(c.Type)), headers.Set(jws.KeyIDKey, key.ID)); err != nil {
		return "", err
	}
	signed, err := jws.Sign(payload, jws.WithKey(jwa.RS256, key.private, jws.WithProtectedHeaders(headers)))
	return string(signed), err
}

// Verify checks a token's form, signature and issuer, or returns ErrNotOurs.
// The caller checks what changes or varies: CheckTime, audience and revocation.
func (k *Keyring) Verify(text, issuer string) (*Claims, error) {
	if len(text) > MaxLength {
		return nil, ErrNotOurs
	}
	var (
		c   Claims
		key *signingKey
	)
	choose := func(_ context.Context, sink jws.KeySink, signature *jws.Signature, _ *jws.Message) error {
		h := signature.ProtectedHeaders()
		// We understand no extension, and jwx does not check "crit".
		if _, critical := h.Get(jws.CriticalKey); critical || h.Algorithm() != jwa.RS256 {
			return ErrNotOurs
		}
		if key = k.current.Load().find(h.KeyID()); key == nil || key.private == nil {
			return ErrNotOurs
		}
		c.Type, c.KeyID = Type(h.Type()), key.ID
		sink.Key(jwa.RS256, &key.private.PublicKey)
		return nil
	}
	payload, err := jws.Verify([]byte(text), jws.WithCompact(), jws.WithKeyProvider(jws.KeyProviderFunc(choose)))
	if key != nil && key.private == nil {
		return nil, keyUnreadable()
	}
	if err != nil || json.Unmarshal(payload, &c) != nil || c.Issuer != issuer || c.Expires <= 0 || c.UserID <= 0 || c.ID == "" {
		return nil, ErrNotOurs
	}
	if c.Type == Access && c.GrantID != "" || c.Type == Session && c.Audience == issuer+SessionPath {
		c.Issuer = issuer // Shared, since claims are cached by the thousand.
		return &c, nil
	}
	return nil, ErrNotOurs
}

// CheckTime returns an InvalidToken refusal unless the token is good at now.
func (c *Claims) CheckTime(now time.Time) error {
	switch {
	case now.Unix() >= c.Expires:
		return refusal.New(refusal.InvalidToken, "expired", "The token has expired. Refresh it, or sign in again.")
	case now.Add(clockSkew).Unix() < c.NotBefore:
		return refusal.New(refusal.InvalidToken, "not_yet_valid", "The token is not valid yet. Ask the operator to check the gateway's clocks.")
	}
	return nil
}

// JWKS returns the public keys as an RFC 7517 key set.
func (k *Keyring) JWKS() (json.RawMessage, error) {
	set := jwk.NewSet()
	for _, key := range k.current.Load().keys {
		if key.private == nil {
			return nil, keyUnreadable()
		}
		public, err := jwk.FromRaw(&key.private.PublicKey)
		if err != nil {
			return nil, err
		}
		if err := errors.Join(public.Set(jwk.KeyIDKey, key.ID), public.Set(jwk.AlgorithmKey, jwa.RS256),
			public.Set(jwk.KeyUsageKey, jwk.ForSignature), set.AddKey(public)); err != nil {
			return nil, err
		}
	}
	return json.Marshal(set)
}

func keyUnreadable() error {
	return refusal.Down("secrets_down", "The gateway's secrets store", errors.New("a new signing key could not be read yet"))
}
