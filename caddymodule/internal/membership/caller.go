package membership

import (
	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// Caller is whom a bearer stands for.
type Caller struct {
	Kind   access.Kind
	UserID int64
	// Login is the one that came with the bearer. A Pass has the current one.
	Login string
	// Client is the OAuth client's ID, or the name of the key or workflow.
	Client string
	// Claims is set for our JWTs.
	Claims *token.Claims
	// Bearer is the credential as it was sent, and Digest its SHA-256.
	Bearer string
	Digest [32]byte
	raw    *rawProof
}

// Event returns an audit event about the caller.
func (c *Caller) Event(name string, err error) audit.Event {
	e := audit.Event{Name: name, UserID: c.UserID, Login: c.Login, Client: c.Client, Bearer: string(c.Kind), Err: err}
	if c.Claims != nil {
		e.Grant = c.Claims.GrantID
	}
	return e
}

// rawProof is what a raw GitHub token has proven by itself.
type rawProof struct {
	userID int64
	proof  access.Proof
}

func (c *Caller) bearer() access.Bearer {
	b := access.Bearer{Kind: c.Kind, Login: c.Login}
	if c.Claims != nil {
		b.IssuedAt, b.Expires = c.Claims.IssuedAt, c.Claims.Expires
	}
	if c.raw != nil {
		b.Proof = &c.raw.proof
	}
	return b
}
