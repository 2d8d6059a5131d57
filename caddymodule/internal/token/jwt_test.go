package token

import (
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestAccessTokenClaims(t *testing.T) {
	f := start(t)
	text := f.mint(accessClaims())
	got := f.verify(text)
	expect.Equal(t, "the payload", decodePart(t, text, 1), object{
		"iss": issuer, "aud": issuer + "/mcp", "sub": "1001", "gh_login": "member", "scope": "mcp:invoke", "org": "acme",
		"client_id": "client", "grant_id": "grant", "jti": got.ID, "iat": 1_800_000_000.0, "nbf": 1_800_000_000.0, "exp": 1_800_000_900.0,
	})
	want := accessClaims()
	want.ID, want.KeyID, want.IssuedAt, want.NotBefore, want.Expires = got.ID, keyID, now.Unix(), now.Unix(), now.Unix()+900
	expect.Equal(t, "the verified claims", *got, want)
	expect.Equal(t, "the token, signed without jwx", sign(t, f.private, text[:strings.LastIndex(text, ".")]), text)
}

func TestSessionKeepsItsType(t *testing.T) {
	f := start(t)
	got := f.verify(f.mint(Claims{Type: Session, Issuer: issuer, Audience: issuer + "/auth/session", UserID: 1001, Epoch: 3}))
	expect.Equal(t, "type", got.Type, "session+jwt")
	expect.Equal(t, "epoch", got.Epoch, 3)
}

func TestForgedTokensAreNotOurs(t *testing.T) {
	f := start(t)
	good := f.forge(nil, nil)
	f.wantRefused(map[string]string{
		"another key under our kid": sign(t, smallKey(t), f.unsigned(nil, nil)),
		"a changed payload":         f.unsigned(nil, object{"sub": "1005"}) + good[strings.LastIndex(good, "."):],
		"no signature":              f.unsigned(nil, nil) + ".",
		"no subject":                f.forge(nil, object{"sub": nil}),
		"a login as the subject":    f.forge(nil, object{"sub": "member"}),
	})
}

func TestCheckTime(t *testing.T) {
	c := Claims{NotBefore: now.Unix(), Expires: now.Unix() + 900}
	for after, want := range map[time.Duration]string{
		-31 * time.Second:                 "not_yet_valid",
		-30 * time.Second:                 "",
		0:                                 "",
		15*time.Minute - time.Millisecond: "",
		15 * time.Minute:                  "expired",
	} {
		var got string
		if err := c.CheckTime(now.Add(after)); err != nil {
			got = refusal.From(err).Cause
			expect.Equal(t, "kind", refusal.From(err).Kind, refusal.InvalidToken)
		}
		expect.Equal(t, "after "+after.String(), got, want)
	}
}
