package oauth

import (
	"context"
	"fmt"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// maxJobTTL caps access_token_ttl for a job, which can trade for a new token at any time.
const maxJobTTL = time.Hour

// redeemJobToken trades the OIDC token of a job of GitHub Actions for an access token
// (RFC 7523 §2.1). There is no client, no grant and no refresh token.
func (s *Server) redeemJobToken(ctx context.Context, req *tokenRequest) (*tokenReply, error) {
	if s.Workflows == nil {
		return nil, refusal.OAuth("unsupported_grant_type", "The grant_type is for jobs of GitHub Actions, and this gateway lets none in. Ask the operator for a workflow block.")
	}
	req.event.Bearer = string(access.Workflow)
	if len(req.params["assertion"]) > 1 { // Its length has a limit of its own.
		return nil, req.single("assertion")
	}
	if err := req.require("assertion"); err != nil {
		return nil, err
	}
	res, err := s.jobTarget(req.params)
	if err != nil {
		return nil, err
	}
	job, err := s.Workflows.Verify(ctx, req.get("assertion"))
	if err != nil {
		return nil, err
	}
	caller := membership.Caller{Kind: access.Workflow}
	pass, err := s.Workflows.Redeem(ctx, job, res.Policy, &caller)
	req.event = caller.Event("issuance", nil)
	req.event.Resource = res.URL
	req.event.Reason = fmt.Sprintf("run %s of %s, %s on %s", job.RunID, job.Repository, job.Event, job.Ref)
	if err != nil {
		return nil, asInvalidGrant(err)
	}
	ttl := min(s.AccessTTL, maxJobTTL)
	signed, err := s.Keyring.Mint(token.Claims{Type: token.Access, Issuer: s.Table.Issuer, Audience: res.URL, UserID: caller.UserID,
		Login: pass.Login, Org: pass.Org, Scope: token.Scope, ClientID: caller.Client, Job: &job.Job}, s.Store.Now(), ttl)
	if err != nil {
		return nil, err
	}
	return &tokenReply{AccessToken: signed, TokenType: "Bearer", ExpiresIn: expiresIn(ttl), Scope: token.Scope}, nil
}

// jobTarget returns the MCP server or API that a job names. It may leave out the only one.
func (s *Server) jobTarget(p params) (*resource.Resource, error) {
	var found *resource.Resource
	switch indicators := p["resource"]; {
	case len(indicators) == 1:
		found = s.Table.FindAny(indicators[0])
	case len(indicators) == 0 && len(s.Table.All) == 1:
		found = s.Table.All[0]
	}
	if found == nil {
		return nil, refusal.OAuth("invalid_target", "The resource parameter must be the URL of one mcp or api resource of %s. Send it once, with its path.", s.Table.Issuer)
	}
	return found, nil
}
