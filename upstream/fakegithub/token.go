package fakegithub

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"slices"
	"time"
)

// kind is a token's prefix.
type kind string

const (
	kindClassic      kind = "ghp_"
	kindOAuth        kind = "gho_"
	kindAppUser      kind = "ghu_"
	kindFineGrained  kind = "github_pat_"
	kindInstallation kind = "ghs_"
)

type token struct {
	id      int64
	kind    kind
	value   string
	user    *account // the org, for an installation token
	scopes  []string
	created time.Time
	expires time.Time // zero for never
	revoked bool

	// Of the app's tokens.
	refresh   string
	viaDevice bool
	signIn    int64 // the ID of the token that its chain of refreshes began with

	// Of fine-grained and installation tokens.
	owner       *account
	permissions []string
}

func (t *token) live() bool {
	return t != nil && !t.revoked && (t.expires.IsZero() || time.Now().Before(t.expires))
}

// scoped tells tokens that have scopes from those that have permissions.
func (t *token) scoped() bool { return t.kind == kindClassic || t.kind == kindOAuth }

func (t *token) ofApp() bool { return t.kind == kindOAuth || t.kind == kindAppUser }

// ClassicToken makes a classic personal access token (ghp_).
func (s *Server) ClassicToken(login string, scopes ...string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.issue(&token{kind: kindClassic, user: s.mustUser(login), scopes: foldScopes(scopes)}, random(base62, 36)).value
}

// FineGrainedToken makes a fine-grained personal access token (github_pat_) for
// the resources of owner, a user or an org. It has no scopes; the permissions
// that count here are "members" and "contents".
func (s *Server) FineGrainedToken(login, owner string, permissions ...string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := &token{
		kind:        kindFineGrained,
		user:        s.mustUser(login),
		owner:       must(s.account(owner), "account", owner),
		permissions: slices.Clone(permissions),
	}
	return s.issue(t, random(base62, 22)+"_"+random(base62, 59)).value
}

// InstallationToken makes an hour's installation token (ghs_) in the long form,
// whose two dots make it look like a JWT. It belongs to no user, and reads
// only what is public.
func (s *Server) InstallationToken(org string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.issueInstallationToken(s.mustOrg(org), nil).value
}

func (s *Server) issueInstallationToken(org *account, permissions []string) *token {
	t := &token{kind: kindInstallation, user: org, owner: org, permissions: permissions, expires: time.Now().Add(time.Hour)}
	header := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"ES256","typ":"JWT"}`))
	return s.issue(t, fmt.Sprintf("%d_%s.%s.%s", appID, header, random(base62, 388), random(base62, 86)))
}

// RevokeToken kills one access token of any kind, and its refresh token,
// without a webhook.
func (s *Server) RevokeToken(value string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	must(s.tokens[value], "token", value).revoked = true
}

// Secrets returns every token, refresh token, code and device code that the
// server has issued, live or dead, for checks that none has leaked.
func (s *Server) Secrets() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.secrets)
}

func (s *Server) issue(t *token, body string) *token {
	t.id, t.created, t.value = s.next(), time.Now(), s.secret(string(t.kind)+body)
	s.tokens[t.value] = t
	return t
}

// secret records a value for Secrets.
func (s *Server) secret(value string) string {
	s.secrets = append(s.secrets, value)
	return value
}

const (
	base62    = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	hexDigits = "0123456789abcdef"
)

// random has a slight modulo bias, which is harmless in a stand-in.
func random(alphabet string, n int) string {
	b := make([]byte, n)
	_, _ = rand.Read(b) // It never fails.
	for i := range b {
		b[i] = alphabet[int(b[i])%len(alphabet)]
	}
	return string(b)
}
