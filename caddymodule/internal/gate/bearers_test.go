package gate

import (
	"crypto/sha256"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

// userIDs has the IDs of the stand-in's users.
var userIDs = map[string]int64{"member": 1001, "teammate": 1002, "outsider": 1003, "admin": 1005}

// signIn signs a user in, and returns the GitHub token that is now stored for them.
func (w *world) signIn(login string) string {
	w.t.Helper()
	granted := github.Token{Access: w.rawToken(login), Issued: time.Now()}
	_, err := w.Members.Admit(w.t.Context(), membership.SignIn{Token: granted, Policy: w.Members.Site()})
	expect.NoError(w.t, err)
	return granted.Access
}

// rawToken returns a new GitHub token that can prove its user's memberships.
func (w *world) rawToken(login string) string { return w.github.ClassicToken(login, "read:org") }

// accessToken returns a token of the client "editor" for the resource at path.
func (w *world) accessToken(login, path string) string {
	return w.mint(token.Claims{Type: token.Access, Audience: issuer + path, Login: login, ClientID: "editor", GrantID: token.NewID()})
}

// session returns a web session.
func (w *world) session(login string) string {
	return w.mint(token.Claims{Type: token.Session, Audience: issuer + token.SessionPath, Login: login})
}

// mint signs claims for tokenTTL. It fills in the token's ID and the user's.
func (w *world) mint(c token.Claims) string {
	c.Issuer, c.UserID, c.ID = issuer, userIDs[c.Login], token.NewID()
	text, err := w.Keyring.Mint(c, time.Now(), tokenTTL)
	expect.NoError(w.t, err)
	return text
}

// key returns a new automation key named "ci".
func (w *world) key(login string) string {
	key, _ := bearer.NewKey()
	w.setKey(key, login)
	return key
}

// setKey makes any text a key named "ci" that acts as that user.
func (w *world) setKey(key, login string) {
	w.Keys[sha256.Sum256([]byte(key))] = bearer.Key{Name: "ci", User: access.Name{Name: login, ID: userIDs[login]}}
}

// claims returns those of one of our JWTs.
func (w *world) claims(jwt string) *token.Claims {
	claims, err := w.Keyring.Verify(jwt, issuer)
	expect.NoError(w.t, err)
	return claims
}

// revoke revokes one of our JWTs.
func (w *world) revoke(jwt string) {
	claims := w.claims(jwt)
	expect.NoError(w.t, w.Store.RevokeToken(w.t.Context(), claims.ID, time.Unix(claims.Expires, 0)))
}

// block blocks a user, as the operator would.
func (w *world) block(login string) {
	expect.NoError(w.t, w.Members.Block(w.t.Context(), access.Name{Name: login, ID: userIDs[login]}))
}
