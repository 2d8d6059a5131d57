package config

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
)

// maxInvokes ends a walk through named routes that invoke each other.
const maxInvokes = 20

// passingHandlers are Caddy's handlers that hand the request on.
var passingHandlers = []string{"headers", "encode", "vars", "map", "log_append", "tracing", "request_body",
	"authentication", "templates", "push", "intercept"}

// fixedHandlers answer by themselves, with nothing that the gate protects.
var fixedHandlers = []string{"static_response", "error", "metrics", "acme_server"}

// sighting is a handler that a request can reach without having passed a gate.
type sighting struct {
	handler routeHandler
	// certain is false if that depends on more than the method, host and path.
	certain bool
}

// walk follows one request through a server's routes, as Caddy would.
type walk struct {
	named   map[string]*caddyhttp.Route
	request *http.Request
	// groups are those of which a route was taken, which rules out the others.
	groups  map[string]bool
	certain bool
	invokes int
	// admitted says that the request has a good bearer, so its way goes on past a gate.
	admitted bool

	seen    []sighting
	metGate bool
	// passed are the loaded gates that an admitted request may have gone through.
	passed []caddyhttp.MiddlewareHandler
}

// GatesOnTheWay returns the orglatch handlers of a loaded server that may see a request.
func GatesOnTheWay(server *caddyhttp.Server, t gate.Target) []caddyhttp.MiddlewareHandler {
	path, _ := url.PathUnescape(t.Path) // It came from a parsed URL.
	w := walk{named: server.NamedRoutes, request: newProbe(t.Method, t.Host, path), groups: map[string]bool{}, admitted: true}
	w.follow(server.Routes)
	return w.passed
}

// follow reports whether the request's way has ended, at a gate or an answer.
func (w *walk) follow(routes caddyhttp.RouteList) (ended bool) {
	for _, route := range routes {
		if route.Group != "" && w.groups[route.Group] {
			continue
		}
		switch matchAny(matchersOf(route.MatcherSetsRaw, route.MatcherSets), w.request) {
		case always:
			if w.enter(route) {
				return true
			}
		case perhaps:
			w.tryBothWays(route)
		}
	}
	return false
}

// tryBothWays looks into a route that may match, and leaves w as if it had not.
func (w *walk) tryBothWays(route caddyhttp.Route) {
	fork := walk{named: w.named, request: w.request.Clone(w.request.Context()), groups: maps.Clone(w.groups), invokes: w.invokes, admitted: w.admitted}
	fork.enter(route)
	w.seen, w.passed = append(w.seen, fork.seen...), append(w.passed, fork.passed...)
	// The matcher may hold for every request that can come, and then the gate sees them all.
	if fork.metGate {
		w.metGate, w.certain = true, false
	}
}

func (w *walk) enter(route caddyhttp.Route) (ended bool) {
	w.groups[route.Group] = true
	for _, h := range handlersOf(route) {
		if w.pass(h) {
			return true
		}
	}
	return route.Terminal
}

func (w *walk) pass(h routeHandler) (ended bool) {
	switch {
	case h.name == "orglatch" && w.admitted:
		w.passed = append(w.passed, h.module)
		return false
	case h.name == "orglatch":
		w.metGate = true
		return true
	case h.name == "subroute":
		return w.follow(h.routes)
	case h.name == "invoke":
		var invoke caddyhttp.Invoke
		w.invokes++
		if json.Unmarshal(h.raw, &invoke) != nil || w.named[invoke.Name] == nil || w.invokes > maxInvokes {
			return true
		}
		return w.follow(caddyhttp.RouteList{*w.named[invoke.Name]})
	case h.name == "rewrite":
		w.rewrite(h)
		return false
	case slices.Contains(passingHandlers, h.name), h.name == "reverse_proxy" && h.isForwardAuth():
		return false
	case slices.Contains(fixedHandlers, h.name):
		return true
	case h.name == "reverse_proxy":
		w.seen = append(w.seen, sighting{h, w.certain})
		return true
	}
	// A file server or a plug-in may answer, or may hand the request on.
	w.seen = append(w.seen, sighting{handler: h})
	return false
}

func (w *walk) rewrite(h routeHandler) {
	var rule rewrite.Rewrite
	if json.Unmarshal(h.raw, &rule) == nil && rule.Provision(caddy.Context{}) == nil {
		rule.Rewrite(w.request, w.request.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer))
	}
}

// newProbe returns a request as Caddy's handlers see it.
func newProbe(method, host, path string) *http.Request {
	r := &http.Request{Method: method, Host: host, URL: &url.URL{Path: path}, Header: http.Header{}}
	return caddyhttp.PrepareRequest(r, caddy.NewReplacer(), nil, nil)
}
