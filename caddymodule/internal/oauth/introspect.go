package oauth

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// failedLookUps is how many raw tokens that GitHub rejects an upstream may ask about in
// a minute. Unbounded, it could use up what the gateway allows all callers together.
const failedLookUps = 300

// Upstream is a server that may ask about the bearers of its resource.
type Upstream struct {
	resource *resource.Resource
	secret   [sha256.Size]byte
	lookUps  *throttle.Limiter
}

// NewUpstream returns the upstream of a resource, whose secret has that SHA-256.
func NewUpstream(res *resource.Resource, secret [sha256.Size]byte) *Upstream {
	return &Upstream{res, secret, throttle.New(failedLookUps, time.Minute, func(context.Context) string { return "" })}
}

// Introspection serves RFC 7662.
type Introspection struct {
	Server *Server
	// Upstreams are keyed by their client ID.
	Upstreams map[string]*Upstream
	Recheck   time.Duration
	// Judge is the gate's decision on a bearer.
	Judge func(r *http.Request, res *resource.Resource, bearer string, lookUps *throttle.Limiter) (*membership.Caller, access.Pass, error)
}

// activeToken has aud and scope as plain strings, since some SDKs read no list there.
type activeToken struct {
	Active    bool        `json:"active"`
	Issuer    string      `json:"iss"`
	Subject   string      `json:"sub"`
	Username  string      `json:"username"`
	ClientID  string      `json:"client_id"`
	Audience  string      `json:"aud"`
	Scope     string      `json:"scope"`
	Groups    []string    `json:"groups"`
	Expires   int64       `json:"exp"`
	TokenType string      `json:"token_type"`
	Kind      access.Kind `json:"auth"`
}

// Serve answers whether the asking upstream's resource would admit a bearer now.
func (in *Introspection) Serve(w http.ResponseWriter, r *http.Request) {
	s := in.Server
	upstream, bearer, err := in.readRequest(w, r)
	if err != nil {
		s.refuse(w, r, audit.Event{}, s.charge(r.Context(), err))
		return
	}
	asked := time.Now()
	caller, pass, err := in.Judge(r, upstream.resource, bearer, upstream.lookUps)
	if err == nil {
		refusal.WriteJSON(w, http.StatusOK, in.describe(upstream.resource, caller, pass, asked))
		return
	}
	if refusal.Is(err, refusal.Throttled) {
		err = refusal.New(refusal.Unavailable, "too_many_lookups", "GitHub has rejected too many tokens lately, so this one cannot be looked up right now. Try again shortly.")
	}
	event := caller.Event("introspection", err)
	event.Resource = upstream.resource.URL
	s.Audit.Record(r.Context(), event)
	if refusal.Is(err, refusal.Unavailable) {
		refusal.Write(w, err)
		return
	}
	refusal.WriteJSON(w, http.StatusOK, map[string]bool{"active": false}) // RFC 7662 §2.2: with no reason.
}

func (in *Introspection) readRequest(w http.ResponseWriter, r *http.Request) (_ *Upstream, bearer string, _ error) {
	p, err := readForm(w, r)
	if err != nil {
		return nil, "", err
	}
	c, err := readCredentials(r, p)
	if err != nil {
		return nil, "", err
	}
	// Some servers do not form-encode Basic credentials, so a + or % may be meant as it is.
	rawID, rawSecret, _ := r.BasicAuth()
	upstream := cmp.Or(in.authenticate(c.id, c.secret), in.authenticate(rawID, rawSecret))
	if upstream == nil { // RFC 7662 §2.3
		return nil, "", refusal.New(refusal.InvalidClient, "bad_introspection_secret", "The client_id or client_secret is missing or wrong. Send those of the resource's introspection line, in Basic or in the body.")
	}
	// A token that is too long is only inactive: the upstream did not choose it.
	if len(p["token"]) > 1 {
		return nil, "", p.single("token")
	}
	return upstream, p.get("token"), p.require("token")
}

func (in *Introspection) authenticate(id, secret string) *Upstream {
	upstream, sum := in.Upstreams[id], sha256.Sum256([]byte(secret))
	if upstream == nil || subtle.ConstantTimeCompare(sum[:], upstream.secret[:]) != 1 {
		return nil
	}
	return upstream
}

func (in *Introspection) describe(res *resource.Resource, caller *membership.Caller, pass access.Pass, asked time.Time) activeToken {
	// An upstream may keep the answer until exp, so that is no later than the next check.
	expires := asked.Add(in.Recheck).Unix()
	if caller.Claims != nil {
		expires = min(expires, time.Unix(caller.Claims.Expires, 0).Add(-in.Server.Store.ClockOffset()).Unix())
	}
	groups := []string{}
	if pass.Groups != "" {
		groups = strings.Split(pass.Groups, ",")
	}
	return activeToken{
		Active: true, Issuer: in.Server.Table.Issuer, Subject: strconv.FormatInt(caller.UserID, 10), Username: pass.Login,
		ClientID: cmp.Or(caller.Client, string(caller.Kind)), Audience: res.URL, Scope: token.Scope, Groups: groups,
		Expires: expires, TokenType: "Bearer", Kind: caller.Kind,
	}
}
