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

// ErrNotOurs means that a string is not a JWT which this gateway signed.
var ErrNotOurs = errors.New("not a token of this gateway")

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
		// One algorithm only (RFC 8725 §3.1), and no "crit" extension (RFC 7515 §4.1.11),
		// which jwx does not check.
		_, critical := h.Get(jws.CriticalKey)
		if critical || h.Algorithm() != jwa.RS256 {
			return ErrNotOurs
		}
		key = k.current.Load().find(h.KeyID())
		if key == nil || key.private == nil {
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
	if err != nil {
		return nil, ErrNotOurs
	}
	err = json.Unmarshal(payload, &c)
	if err != nil || c.Issuer != issuer || !c.isComplete() { // RFC 9068 §4
		return nil, ErrNotOurs
	}
	// Equal already. Cached claims now share one copy, instead of holding one each.
	c.Issuer = issuer
	return &c, nil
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
