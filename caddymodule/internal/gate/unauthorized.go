package gate

import (
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// upstreamUnauthorized stands in for an MCP server's 401. Passed on, that would send
// the client round the sign-in for ever.
func (x *exchange) upstreamUnauthorized() error {
	if x.resource.TokenHeader != "" && x.gitHubToken == "" {
		return refusal.New(refusal.SignedOut, "signed_out", "The MCP server needs your GitHub token, and the gateway has none. Sign in with GitHub again.")
	}
	refused := refusal.New(refusal.BadUpstream, "upstream_401", "The gateway accepted your token, but the MCP server behind it answered 401, so signing in again will not help. Ask the operator to turn off that server's own authentication, or to give it the credential that it wants.")
	switch {
	case x.resource.TokenHeader == "Authorization":
		refused.Err = errors.New("likely cause: the server, or GitHub, did not accept the user's GitHub token")
	case x.caller.Kind == access.OAuth, x.caller.Kind == access.Workflow:
		refused.Err = errors.New("likely cause: the server wants a key of its own, which header_up can send, or it checks JWTs for another issuer or audience")
	default:
		refused.Err = errors.New("likely cause: the bearer is an automation key or a GitHub token, which is no JWT, and the server checks JWTs")
	}
	return refused
}
