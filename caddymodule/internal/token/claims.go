package token

import (
	"time"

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
	// Job is set, in place of GrantID, in the access token of a job of GitHub Actions.
	Job *Job `json:"job,omitempty"`
	// Epoch is the user's session epoch when a web session started.
	Epoch int64 `json:"epoch,omitempty"`

	Type  Type   `json:"-"`
	KeyID string `json:"-"`
}

// isComplete reports whether c has all that its type needs. The type keeps one kind
// of token from passing for the other (RFC 8725 §3.11).
func (c *Claims) isComplete() bool {
	if c.Expires <= 0 || c.UserID <= 0 || c.ID == "" {
		return false
	}
	switch c.Type {
	case Access:
		return c.GrantID != "" || c.Job != nil
	case Session:
		return c.Audience == c.Issuer+SessionPath
	}
	return false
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
