package token

// Each test here is named after a rule that makes up for a leniency of jwx v2.

import (
	"crypto"
	"crypto/hmac"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestClaimAndHeaderNamesAreConstants(t *testing.T) {
	f, c := start(t), accessClaims()
	const breakOut = `x","sub":"1","admin":"\`
	c.Login, c.Org, c.ClientID, c.Audience = breakOut, breakOut, breakOut, breakOut
	text := f.mint(c)
	expect.Equal(t, "header names", slices.Sorted(maps.Keys(decodePart(t, text, 0))), strings.Fields("alg kid typ"))
	expect.Equal(t, "claim names", slices.Sorted(maps.Keys(decodePart(t, text, 1))),
		strings.Fields("aud client_id exp gh_login grant_id iat iss jti nbf org scope sub"))
	got := f.verify(text)
	expect.Equal(t, "user", got.UserID, 1001)
	expect.Equal(t, "login", got.Login, breakOut)
}

func TestExpiryIssuerAudienceTypeAndAlgorithmAreRequired(t *testing.T) {
	f := start(t)
	hs256 := f.unsigned(object{"alg": "HS256"}, nil)
	mac := hmac.New(sha256.New, x509.MarshalPKCS1PublicKey(&f.private.PublicKey))
	mac.Write([]byte(hs256))
	ps256 := f.unsigned(object{"alg": "PS256"}, nil)
	digest := sha256.Sum256([]byte(ps256))
	pss, err := rsa.SignPSS(rand.Reader, f.private, crypto.SHA256, digest[:], &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash})
	expect.NoError(t, err)

	f.wantRefused(map[string]string{
		"no exp":                     f.forge(nil, object{"exp": nil}),
		"zero exp":                   f.forge(nil, object{"exp": 0}),
		"negative exp":               f.forge(nil, object{"exp": -1}),
		"exp as text":                f.forge(nil, object{"exp": "9999999999"}),
		"no issuer":                  f.forge(nil, object{"iss": nil}),
		"another issuer":             f.forge(nil, object{"iss": "https://other.example.com"}),
		"issuer with a slash":        f.forge(nil, object{"iss": issuer + "/"}),
		"several audiences":          f.forge(nil, object{"aud": []string{issuer + "/mcp", issuer + "/other"}}),
		"session for an MCP server":  f.forge(object{"typ": "session+jwt"}, nil),
		"no typ":                     f.forge(object{"typ": nil}, nil),
		"typ JWT":                    f.forge(object{"typ": "JWT"}, nil),
		"typ in the payload only":    f.forge(object{"typ": nil}, object{"Type": "at+jwt", "typ": "at+jwt"}),
		"no alg":                     f.forge(object{"alg": nil}, nil),
		"none":                       f.unsigned(object{"alg": "none"}, nil) + ".",
		"none, yet signed":           f.forge(object{"alg": "none"}, nil),
		"HS256 with the public key":  hs256 + "." + encode(mac.Sum(nil)),
		"PS256 with the private key": ps256 + "." + encode(pss),
	})
}

func TestOnlyCompactTokensOfBoundedLengthAreVerified(t *testing.T) {
	f := start(t)
	parts := strings.Split(f.mint(accessClaims()), ".")
	f.wantRefused(map[string]string{
		"flattened JSON": fmt.Sprintf(`{"protected":%q,"payload":%q,"signature":%q}`, parts[0], parts[1], parts[2]),
		"general JSON":   fmt.Sprintf(`{"payload":%q,"signatures":[{"protected":%q,"signature":%q}]}`, parts[1], parts[0], parts[2]),
		"too long":       f.forge(nil, object{"gh_login": strings.Repeat("a", MaxLength)}),
		"empty":          "",
		"two parts":      parts[0] + "." + parts[1],
		"four parts":     strings.Join(parts, ".") + ".more",
	})
}

func TestEverySpellingOfATokenHasTheSameIDs(t *testing.T) {
	f := start(t)
	text := f.mint(accessClaims())
	want, last := f.verify(text), len(text)-1
	for _, spelling := range []string{
		text + "==",
		text + "\n",
		text[:last] + string(text[last]+1), // The last character has four unused bits.
		strings.NewReplacer("-", "+", "_", "/").Replace(text),
	} {
		if got, err := f.Verify(spelling, issuer); err == nil {
			expect.Equal(t, "the claims of another spelling", got, want)
		}
	}
	f.wantRefused(map[string]string{
		"no jti to revoke it by":   f.forge(nil, object{"jti": nil}),
		"no grant to revoke it by": f.forge(nil, object{"grant_id": nil}),
	})
	if f.verify(f.mint(accessClaims())).ID == want.ID {
		t.Error("two tokens have the same jti")
	}
}

func TestKeysHaveAlgorithmAndID(t *testing.T) {
	f := start(t)
	key := f.publishedKeys()[0]
	expect.Equal(t, "the published key", []string{key["alg"], key["kid"], key["use"]}, []string{"RS256", keyID, "sig"})
	expect.Equal(t, "a token's header", decodePart(t, f.mint(accessClaims()), 0), object{"alg": "RS256", "kid": keyID, "typ": "at+jwt"})
	f.wantRefused(map[string]string{
		"no kid":      f.forge(object{"kid": nil}, nil),
		"unknown kid": f.forge(object{"kid": "other"}, nil),
	})
}

func TestOnlyPublicKeysArePublishedAndNoneIsFetched(t *testing.T) {
	f := start(t)
	// The sealing key, which is symmetric, is in the same table.
	expect.Equal(t, "the key set", f.publishedKeys(), []map[string]string{
		{"kty": "RSA", "n": base64.RawURLEncoding.EncodeToString(f.private.N.Bytes()), "e": "AQAB", "alg": "RS256", "kid": keyID, "use": "sig"}})

	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a URL from a token was fetched") }))
	defer server.Close()
	other := smallKey(t)
	f.wantRefused(map[string]string{
		"jku and x5u": sign(t, other, f.unsigned(object{"jku": server.URL, "x5u": server.URL}, nil)),
		"its own jwk": sign(t, other, f.unsigned(object{"jwk": object{"kty": "RSA", "n": encode(other.N.Bytes()), "e": "AQAB"}}, nil)),
	})
}

func TestCritAndKeySizeAreChecked(t *testing.T) {
	f := start(t)
	f.wantRefused(map[string]string{
		"an extension":  f.forge(object{"crit": []string{"bound"}, "bound": true}, nil),
		"b64":           f.forge(object{"crit": []string{"b64"}, "b64": true}, nil),
		"an empty list": f.forge(object{"crit": []string{}}, nil),
	})
	expect.NoError(t, f.secrets.Put(t.Context(), "signing-key--"+keyID, x509.MarshalPKCS1PrivateKey(smallKey(t))))
	if _, err := Open(t.Context(), f.store, f.secrets); err == nil || !strings.Contains(err.Error(), "2048 bits") {
		t.Errorf("a key of 1024 bits: got error %v, want the least size", err)
	}
}

func (f *fixture) publishedKeys() []map[string]string {
	f.t.Helper()
	raw, err := f.JWKS()
	expect.NoError(f.t, err)
	var set struct{ Keys []map[string]string }
	expect.NoError(f.t, json.Unmarshal(raw, &set))
	return set.Keys
}

func smallKey(t *testing.T) *rsa.PrivateKey {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 1024)
	expect.NoError(t, err)
	return key
}
