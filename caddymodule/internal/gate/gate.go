// Package gate is the way of one request: match the path, identify the caller,
// authorize, and forward with the identity headers set.
package gate

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// Upstream is whatever comes after the gate.
type Upstream interface {
	ServeHTTP(http.ResponseWriter, *http.Request) error
}

// Gate guards one issuer's resources.
type Gate struct {
	// Routes are the gateway's own, by exact path. Aliases are too, but give way
	// to a resource or public pattern that covers them.
	Routes, Aliases map[string]http.Handler
	Table           *resource.Table

	Bearers *bearer.Chain
	Access  *access.Checker
	Custody *custody.Keeper
	Audit   *audit.Log
	Metrics *audit.Metrics
	// Announce tells the server who a request is from.
	Announce func(r *http.Request, userID, login string)
}

// exchange is one request on a protected path.
type exchange struct {
	resource    *resource.Resource
	caller      access.Caller
	pass        access.Pass
	gitHubToken string
}

// Serve answers a request or forwards it. Its error is the upstream's.
func (g *Gate) Serve(w http.ResponseWriter, r *http.Request, upstream Upstream) error {
	if route := g.Routes[r.URL.Path]; route != nil {
		route.ServeHTTP(w, r)
		return nil
	}

	res, public, err := g.Table.Match(r.URL.EscapedPath())
	if err != nil {
		if alias := g.Aliases[r.URL.Path]; alias != nil {
			alias.ServeHTTP(w, r)
		} else {
			refusal.Write(w, err)
		}
		return nil
	}
	g.scrub(r)
	if public {
		return upstream.ServeHTTP(w, r)
	}

	x := &exchange{resource: res}
	if err := g.admit(r, x); err != nil {
		g.refuse(w, r, x, err)
		return nil
	}
	g.Metrics.Allowed(string(x.caller.Kind))
	userID := strconv.FormatInt(x.caller.UserID, 10)
	setIdentity(r.Header, userID, x)
	setGitHubToken(r.Header, res.TokenHeader, x.gitHubToken)
	g.Announce(r, userID, x.pass.Login)
	return upstream.ServeHTTP(w, r)
}

// admit runs every check on a protected request.
func (g *Gate) admit(r *http.Request, x *exchange) (err error) {
	ctx, now := r.Context(), time.Now()
	if err := g.Bearers.Identify(ctx, r.Header, &x.caller, now); err != nil {
		return g.explain(ctx, x, err)
	}
	if x.pass, err = g.authorize(ctx, &x.caller, x.resource, now); err != nil {
		return err
	}
	x.gitHubToken, err = g.gitHubToken(ctx, x)
	return err
}

// authorize checks that the bearer is meant for the resource (RFC 8707), and
// that its user passes the rules.
func (g *Gate) authorize(ctx context.Context, caller *access.Caller, res *resource.Resource, now time.Time) (access.Pass, error) {
	switch {
	case caller.Kind == access.Session && res.MCP:
		return access.Pass{}, refusal.New(refusal.InvalidToken, "wrong_audience", "A web session cannot be used on an MCP server. Connect with an MCP client, which signs in by itself.")
	case caller.Kind == access.OAuth && (!res.MCP || caller.Claims.Audience != res.URL):
		i := slices.IndexFunc(res.Accepts, func(from *resource.Resource) bool { return from.URL == caller.Claims.Audience })
		if i < 0 {
			return access.Pass{}, refusal.New(refusal.InvalidToken, "wrong_audience", "The token is for %s, not for this resource. Get one for this resource; an API takes an MCP server's tokens only with an accept line.", caller.Claims.Audience)
		}
		if _, err := g.Access.Authorize(ctx, caller, res.Accepts[i].Policy, now); err != nil {
			return access.Pass{}, err
		}
	}
	return g.Access.Authorize(ctx, caller, res.Policy, now)
}

// explain gives a user whose token ended with their membership the real cause.
func (g *Gate) explain(ctx context.Context, x *exchange, err error) error {
	if refusal.From(err).Cause == "revoked" {
		if departure := g.Access.Departure(ctx, x.caller.UserID, x.resource.Policy); departure != nil {
			return departure
		}
	}
	return err
}

func (g *Gate) refuse(w http.ResponseWriter, r *http.Request, x *exchange, err error) {
	refused := refusal.From(err)
	g.Metrics.Refused(string(x.caller.Kind), refused.Cause)
	// A flood must not fill the disk through the log.
	if refused.Kind != refusal.Throttled {
		g.Audit.Record(r.Context(), x.event("refusal", refused))
	}
	var challenge string
	if x.resource.MCP {
		challenge = `resource_metadata="` + g.Table.Issuer + x.resource.MetadataPath() + `", scope="` + token.Scope + `"`
	}
	refusal.WriteChallenge(w, refused, challenge)
}

func (x *exchange) event(name string, err error) audit.Event {
	e := x.caller.Event(name, err)
	e.Resource = x.resource.URL
	return e
}
