// Package gate is the way of one request: match the path, identify the caller,
// authorize, and forward with the identity headers set. Start at [Gate.Serve].
package gate

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// Target is what a request asked for.
type Target struct{ Method, Host, Path string }

// Gate guards one issuer's resources.
type Gate struct {
	// Routes are the gateway's own, by exact path. Aliases are too, but give way
	// to a resource or public pattern that covers them, unless ClaimsAlias objects.
	Routes, Aliases map[string]http.Handler
	// ClaimsAlias reports whether a request at a covered alias is the gateway's. lockedOut
	// says that it could not reach the upstream anyway. It may be nil.
	ClaimsAlias func(r *http.Request, alias string, lockedOut bool) bool
	// Discovery returns the gateway's handler for a well-known URL, or nil. It may be nil.
	Discovery func(host string, sent *url.URL) http.HandlerFunc
	Table     *resource.Table
	Origins   Origins
	// Proxies and Programs serve the resources that do not go on to the next handler.
	Proxies  map[*resource.Resource]*Proxy
	Programs map[*resource.Resource]Program
	// UserLimits has the resources on which each user's requests are counted.
	UserLimits map[*resource.Resource]*throttle.UserLimiter
	// ConnectPages write the 401 that a person gets who opens an MCP server's URL.
	ConnectPages map[*resource.Resource]func(http.ResponseWriter)

	Bearers *bearer.Chain
	Members *membership.Service
	Sealer  *token.Sealer
	Streams *Streams
	Audit   *audit.Log
	Metrics *audit.Metrics
	// Log takes warnings about an upstream. It may be nil.
	Log *zap.Logger
	// Announce tells the server who a request is from.
	Announce func(r *http.Request, userID, login string)
	// Dialled returns the host and port that a request was proxied to, or "". It may be nil.
	Dialled func(*http.Request) string
	// InForce returns the gates that would get such a request now: this one, or after
	// a reload those that have taken its place.
	InForce func(Target) []*Gate

	// warnedOfDispatchers has a key for each resource that was warned of.
	warnedOfDispatchers sync.Map
}

// Serve answers a request or forwards it, going by the URL that the client sent.
// Its error is the upstream's.
func (g *Gate) Serve(w http.ResponseWriter, r *http.Request, sent *url.URL, upstream Upstream) error {
	// Match.
	if route := g.ownRoute(r, sent); route != nil {
		route.ServeHTTP(w, r)
		return nil
	}
	path := sent.EscapedPath()
	res, public, err := g.Table.Match(path)
	if err != nil {
		g.serveUnmatched(w, r, sent.Path, err)
		return nil
	}
	if alias := g.claimedAlias(r, sent.Path, public); alias != nil {
		alias.ServeHTTP(w, r)
		return nil
	}
	g.scrub(r)
	if public {
		return g.servePublic(w, r, sent, upstream)
	}

	x := g.newExchange(r, path, res)
	x.hop = hop{resource: res, proxy: g.Proxies[res], sent: sent, asked: sent}
	if err := x.checkOrigin(w, r); err != nil {
		x.refuse(w, err)
		return nil
	}
	if x.origin != "" && r.Method == http.MethodOptions {
		preflight(w, r, "GET, POST, DELETE") // A preflight never has a bearer.
		return nil
	}

	// Identify and authorize.
	if err := x.admit(w, r); err != nil {
		x.refuseAdmission(w, r, err)
		return nil
	}

	return x.forward(w, r, upstream)
}

func (g *Gate) dialled(r *http.Request) string {
	if g.Dialled == nil {
		return ""
	}
	return g.Dialled(r)
}

// admit runs every check on a protected request.
func (x *exchange) admit(w http.ResponseWriter, r *http.Request) (err error) {
	if err := x.identify(r); err != nil {
		return err
	}
	x.pass, err = x.gate.authorize(x.ctx, &x.caller, x.resource, x.began)
	if err != nil {
		return err
	}
	if err := x.gate.UserLimits[x.resource].Take(x.ctx, x.caller.UserID); err != nil {
		return err
	}
	if err := x.openSession(r.Header); err != nil {
		return err
	}
	if err := x.openEndpoint(w, r); err != nil {
		return err
	}
	if err := x.applyToolRules(w, r); err != nil {
		return err
	}
	x.gitHubToken, err = x.gate.tokenForUpstream(x.ctx, x.resource, &x.caller, x.pass)
	if err != nil {
		return err
	}
	return x.confirmIfDelayed()
}

func (x *exchange) identify(r *http.Request) error {
	err := x.gate.Bearers.Identify(x.ctx, r.Header, &x.caller, x.began)
	if err == nil {
		x.userID = strconv.FormatInt(x.caller.UserID, 10)
		return nil
	}
	// A user whose token ended with their membership is told the real cause.
	if refusal.From(err).Cause == "revoked" {
		return cmp.Or(x.gate.Members.Departure(x.ctx, x.caller.UserID, x.resource.Policy), err)
	}
	return err
}

// authorize checks that the bearer is meant for the resource (RFC 8707 §2), and
// that its user passes the rules.
func (g *Gate) authorize(ctx context.Context, caller *membership.Caller, res *resource.Resource, now time.Time) (access.Pass, error) {
	switch {
	case caller.Kind == access.Session && res.MCP:
		return access.Pass{}, refusal.New(refusal.InvalidToken, "wrong_audience", "A web session cannot be used on an MCP server. Connect with an MCP client, which signs in by itself.")
	case caller.Kind == access.OAuth && (!res.MCP || caller.Claims.Audience != res.URL),
		caller.Kind == access.Workflow && caller.Claims.Audience != res.URL: // A job may get a token for an API too.
		i := slices.IndexFunc(res.Accepts, func(from *resource.Resource) bool { return from.URL == caller.Claims.Audience })
		if i < 0 {
			return access.Pass{}, refusal.New(refusal.InvalidToken, "wrong_audience", "The token is for %s, not for this resource. Get one for this resource; an API takes an MCP server's tokens only with an accept line.", caller.Claims.Audience)
		}
		if _, err := g.Members.Authorize(ctx, caller, res.Accepts[i].Policy, now); err != nil {
			return access.Pass{}, err
		}
		now = time.Now() // That may have waited for GitHub.
	}
	return g.Members.Authorize(ctx, caller, res.Policy, now)
}
