package caddymodule

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"
)

// guardedSite is an orglatch handler's JSON, with the top-level routes that a
// request may take from the one that holds it on.
type guardedSite struct {
	handler json.RawMessage
	routes  caddyhttp.RouteList
}

// nestedHandler is what all handlers' JSON has in common, and a subroute's routes.
type nestedHandler struct {
	Handler string              `json:"handler"`
	Routes  caddyhttp.RouteList `json:"routes"`
}

func peek(raw json.RawMessage) (h nestedHandler) {
	_ = json.Unmarshal(raw, &h) // Another module's "routes" may be anything.
	return h
}

func guardedSites(adapted []byte) ([]guardedSite, error) {
	var root struct {
		Apps struct {
			HTTP struct {
				Servers map[string]struct{ Routes caddyhttp.RouteList }
			}
		}
	}
	if err := json.Unmarshal(adapted, &root); err != nil {
		return nil, fmt.Errorf("this is not a Caddy config in JSON: %w", err)
	}
	var sites []guardedSite
	servers := root.Apps.HTTP.Servers
	for _, name := range slices.Sorted(maps.Keys(servers)) {
		routes := servers[name].Routes
		for i, route := range routes {
			onward := routes[i:]
			if route.Terminal {
				onward = onward[:1]
			}
			for _, handler := range gatewaysIn(route) {
				sites = append(sites, guardedSite{handler, onward})
			}
		}
	}
	return sites, nil
}

func gatewaysIn(route caddyhttp.Route) (found []json.RawMessage) {
	for _, raw := range route.HandlersRaw {
		h := peek(raw)
		if h.Handler == "orglatch" {
			// As Caddy does before it loads a module.
			var fields map[string]json.RawMessage
			_ = json.Unmarshal(raw, &fields)
			delete(fields, "handler")
			delete(fields, "@id")
			own, _ := json.Marshal(fields)
			found = append(found, own)
		}
		for _, inner := range h.Routes {
			found = append(found, gatewaysIn(inner)...)
		}
	}
	return found
}

// routeTrace follows one request through a site's routes, and notes every
// reverse_proxy on and off its way.
type routeTrace struct {
	request *http.Request
	proxies []json.RawMessage
	// answerer is the index of the proxy that the request ends at, or -1.
	answerer int
}

func (t *routeTrace) follow(routes caddyhttp.RouteList, onTheWay bool) {
	taken := map[string]bool{}
	for _, route := range routes {
		enters := onTheWay && t.answerer < 0 && (route.Group == "" || !taken[route.Group]) && t.matches(route)
		taken[route.Group] = taken[route.Group] || enters
		for _, raw := range route.HandlersRaw {
			switch h := peek(raw); h.Handler {
			case "subroute":
				t.follow(h.Routes, enters)
			case "rewrite":
				var rule rewrite.Rewrite
				if enters && t.answerer < 0 && json.Unmarshal(raw, &rule) == nil {
					rule.Rewrite(t.request, t.request.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer))
				}
			case "reverse_proxy":
				// One that rewrites is a forward_auth, or the like: the request goes on.
				var proxy struct{ Rewrite json.RawMessage }
				if json.Unmarshal(raw, &proxy) == nil && proxy.Rewrite == nil && enters && t.answerer < 0 {
					t.answerer = len(t.proxies)
				}
				t.proxies = append(t.proxies, raw)
			}
		}
	}
}

func (t *routeTrace) matches(route caddyhttp.Route) bool {
	return len(route.MatcherSetsRaw) == 0 || slices.ContainsFunc(route.MatcherSetsRaw, func(set caddy.ModuleMap) bool {
		for name, raw := range set {
			if !t.matchesOne(name, raw) {
				return false
			}
		}
		return true
	})
}

// matchesOne knows the host and path matchers. Any other counts as no match.
func (t *routeTrace) matchesOne(name string, raw json.RawMessage) bool {
	var matcher interface {
		caddy.Provisioner
		caddyhttp.RequestMatcherWithError
	}
	switch name {
	case "host":
		matcher = &caddyhttp.MatchHost{}
	case "path":
		matcher = &caddyhttp.MatchPath{}
	default:
		return false
	}
	if json.Unmarshal(raw, matcher) != nil || matcher.Provision(caddy.Context{}) != nil {
		return false
	}
	matched, _ := matcher.MatchWithError(t.request)
	return matched
}
