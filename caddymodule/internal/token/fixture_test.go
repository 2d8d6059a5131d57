package token

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/internal/expect"
)

const (
	issuer = "https://mcp.example.com"
	keyID  = "testkey"
)

var (
	now    = time.Unix(1_800_000_000, 0)
	rsaKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })
	encode = base64.RawURLEncoding.EncodeToString
)

type object = map[string]any

type fixture struct {
	*Keyring
	t       *testing.T
	private *rsa.PrivateKey
}

func newStores(t *testing.T) (st *store.Store, sec *secrets.Store, secretsDir string) {
	t.Helper()
	dir := t.TempDir()
	st, err := store.Open(t.Context(), store.Options{SQLite: filepath.Join(dir, "state.db")})
	expect.NoError(t, err)
	t.Cleanup(func() { _ = st.Close() })
	secretsDir = filepath.Join(dir, "secrets")
	backend, err := secrets.Directory{Path: secretsDir}.Open(t.Context(), secrets.ReadWrite)
	expect.NoError(t, err)
	return st, &secrets.Store{Backend: backend}, secretsDir
}

// start opens a Keyring whose signing key is the one that all tests share.
func start(t *testing.T) *fixture {
	t.Helper()
	st, sec, _ := newStores(t)
	private, err := rsaKey()
	expect.NoError(t, err)
	expect.NoError(t, sec.Put(t.Context(), "signing-key--"+keyID, x509.MarshalPKCS1PrivateKey(private)))
	expect.NoError(t, st.AddKey(t.Context(), store.Key{Purpose: "signing", Generation: 1, ID: keyID}))
	k, err := Open(t.Context(), st, sec)
	expect.NoError(t, err)
	return &fixture{k, t, private}
}

func accessClaims() Claims {
	return Claims{Type: Access, Issuer: issuer, Audience: issuer + "/mcp", UserID: 1001, Login: "member",
		Scope: Scope, Org: "acme", ClientID: "client", GrantID: "grant"}
}

func (f *fixture) mint(c Claims) string {
	f.t.Helper()
	text, err := f.Mint(c, now, 15*time.Minute)
	expect.NoError(f.t, err)
	return text
}

// unsigned returns a good token's first two parts with changes. A nil removes a member.
func (f *fixture) unsigned(headerChanges, claimChanges object) string {
	f.t.Helper()
	part := func(members, changes object) string {
		maps.Copy(members, changes)
		maps.DeleteFunc(members, func(_ string, value any) bool { return value == nil })
		text, err := json.Marshal(members)
		expect.NoError(f.t, err)
		return encode(text)
	}
	return part(object{"alg": "RS256", "typ": "at+jwt", "kid": keyID}, headerChanges) + "." +
		part(object{"iss": issuer, "aud": issuer + "/mcp", "sub": "1001", "jti": "id", "grant_id": "grant", "exp": now.Unix() + 60}, claimChanges)
}

// forge signs a changed token with the real key, without jwx.
func (f *fixture) forge(headerChanges, claimChanges object) string {
	f.t.Helper()
	return sign(f.t, f.private, f.unsigned(headerChanges, claimChanges))
}

func sign(t *testing.T, key *rsa.PrivateKey, input string) string {
	t.Helper()
	digest := sha256.Sum256([]byte(input))
	signature, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
	expect.NoError(t, err)
	return input + "." + encode(signature)
}

func (f *fixture) verify(text string) *Claims {
	f.t.Helper()
	c, err := f.Verify(text, issuer)
	expect.NoError(f.t, err)
	return c
}

func (f *fixture) wantRefused(tokens map[string]string) {
	f.t.Helper()
	f.verify(f.forge(nil, nil)) // Or else any forgery would be refused, whatever its change.
	for name, text := range tokens {
		if c, err := f.Verify(text, issuer); c != nil || !errors.Is(err, ErrNotOurs) {
			f.t.Errorf("%s: got %+v, %v; want ErrNotOurs", name, c, err)
		}
	}
}

// decodePart returns a token's header (0) or payload (1).
func decodePart(t *testing.T, text string, i int) (members object) {
	t.Helper()
	raw, err := base64.RawURLEncoding.DecodeString(strings.Split(text, ".")[i])
	expect.NoError(t, err)
	expect.NoError(t, json.Unmarshal(raw, &members))
	return members
}
