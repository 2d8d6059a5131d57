package config

import (
	"encoding/json"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// A server's routes are read while Caddy is loading them. Those ahead of the gate
// are modules by then, and the others are still JSON. This file reads both forms.

// routeHandler is what a walk needs to know of one of a route's handlers.
type routeHandler struct {
	name string
	// routes are those of a subroute.
	routes caddyhttp.RouteList
	raw    json.RawMessage
	// module is set once the handler has been loaded.
	module caddyhttp.MiddlewareHandler
}

func handlersOf(route caddyhttp.Route) (handlers []routeHandler) {
	for _, raw := range route.HandlersRaw {
		var fields struct {
			Handler string
			Routes  caddyhttp.RouteList
		}
		_ = json.Unmarshal(raw, &fields) // Another module's "routes" may be anything.
		handlers = append(handlers, routeHandler{name: fields.Handler, routes: fields.Routes, raw: raw})
	}
	for _, module := range route.Handlers {
		h := routeHandler{name: caddy.GetModuleName(module), module: module}
		switch h.name {
		case "subroute":
			h.routes = module.(*caddyhttp.Subroute).Routes
		case "rewrite", "invoke", "reverse_proxy":
			h.raw, _ = json.Marshal(module) // They were made from JSON.
		}
		handlers = append(handlers, h)
	}
	return handlers
}

// isForwardAuth reports whether a reverse_proxy only asks another server about
// the request, which then goes on.
func (h routeHandler) isForwardAuth() bool {
	var proxy struct {
		Rewrite        json.RawMessage
		HandleResponse json.RawMessage `json:"handle_response"`
	}
	return json.Unmarshal(h.raw, &proxy) == nil && proxy.Rewrite != nil && proxy.HandleResponse != nil
}

// matchersOf returns a route's matcher sets. A matcher that is not loaded here is nil.
func matchersOf(raw []caddy.ModuleMap, loaded []caddyhttp.MatcherSet) []caddyhttp.MatcherSet {
	sets := slices.Clone(loaded)
	for _, rawSet := range raw {
		var set caddyhttp.MatcherSet
		for name, text := range rawSet {
			set = append(set, loadMatcher(name, text))
		}
		sets = append(sets, set)
	}
	return sets
}

// loadMatcher loads the matchers that need nothing from a running Caddy.
func loadMatcher(name string, text json.RawMessage) any {
	var matcher any
	switch name {
	case "host":
		matcher = new(caddyhttp.MatchHost)
	case "path":
		matcher = new(caddyhttp.MatchPath)
	case "path_regexp":
		matcher = new(caddyhttp.MatchPathRE)
	case "method":
		matcher = new(caddyhttp.MatchMethod)
	case "not":
		matcher = new(caddyhttp.MatchNot)
	default:
		return nil
	}
	if json.Unmarshal(text, matcher) != nil {
		return nil
	}
	// Provisioning a "not" would load whatever is in it. matchersOf reads its JSON.
	provisioner, ok := matcher.(caddy.Provisioner)
	if ok && name != "not" && provisioner.Provision(caddy.Context{}) != nil {
		return nil
	}
	return matcher
}
