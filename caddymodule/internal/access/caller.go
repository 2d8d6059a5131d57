package access

import (
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// Kind is the kind of a bearer, as X-Forwarded-Auth names it.
type Kind string

// The kinds of bearer.
const (
	OAuth         Kind = "oauth"
	Session       Kind = "session"
	AutomationKey Kind = "automation_key"
	GitHubToken   Kind = "github_token"
)

// Caller is whom a bearer stands for.
type Caller struct {
	Kind   Kind
	UserID int64
	// Login is the one that came with the bearer. Pass has the current one.
	Login string
	// Client is the OAuth client's ID or the key's name.
	Client string
	// Claims is set for our JWTs.
	Claims *token.Claims
	// Bearer is the credential as it was sent, and Digest its SHA-256.
	Bearer string
	Digest [32]byte

	raw *rawProof
}

// Event returns an audit event about the caller.
func (c *Caller) Event(name string, err error) audit.Event {
	e := audit.Event{Name: name, UserID: c.UserID, Login: c.Login, Client: c.Client, Bearer: string(c.Kind), Err: err}
	if c.Claims != nil {
		e.Grant = c.Claims.GrantID
	}
	return e
}
