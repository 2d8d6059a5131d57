package config

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// Site is an orglatch handler in a whole Caddy config that has not been loaded,
// with the routes around it.
type Site struct {
	Config Config
	server *caddyhttp.Server
	// onward is the server's top-level routes that a request may take, from the
	// one that holds the handler on.
	onward caddyhttp.RouteList
}

// Sites finds the orglatch handlers in a Caddy config in JSON.
func Sites(caddyJSON []byte) ([]Site, error) {
	var root struct {
		Apps struct {
			HTTP struct {
				Servers map[string]struct {
					Routes      caddyhttp.RouteList
					NamedRoutes map[string]*caddyhttp.Route `json:"named_routes"`
				}
			}
		}
	}
	if err := json.Unmarshal(caddyJSON, &root); err != nil {
		return nil, fmt.Errorf("this is not a Caddy config in JSON: %w", err)
	}
	var sites []Site
	servers := root.Apps.HTTP.Servers
	for _, name := range slices.Sorted(maps.Keys(servers)) {
		server := &caddyhttp.Server{Routes: servers[name].Routes, NamedRoutes: servers[name].NamedRoutes}
		maps.DeleteFunc(server.NamedRoutes, func(_ string, route *caddyhttp.Route) bool { return route == nil })
		for i, route := range server.Routes {
			onward := server.Routes[i:]
			if route.Terminal {
				onward = onward[:1]
			}
			for _, raw := range findHandlers("orglatch", route) {
				c, err := decodeHandler(raw)
				if err != nil {
					return nil, fmt.Errorf("the orglatch handler: %w", err)
				}
				sites = append(sites, Site{Config: c, server: server, onward: onward})
			}
		}
	}
	return sites, nil
}

// findHandlers returns the JSON of the handlers with that name, at any depth.
func findHandlers(name string, routes ...caddyhttp.Route) (found []json.RawMessage) {
	for _, route := range routes {
		for _, h := range handlersOf(route) {
			if h.name == name {
				found = append(found, h.raw)
			}
			found = append(found, findHandlers(name, h.routes...)...)
		}
	}
	return found
}

// decodeHandler is as strict as Caddy, which takes two fields for itself.
func decodeHandler(raw json.RawMessage) (Config, error) {
	var handler struct {
		Config
		Handler string `json:"handler"`
		ID      any    `json:"@id"`
	}
	err := caddy.StrictUnmarshalJSON(raw, &handler)
	return handler.Config, err
}

// Compile makes the checks that loading the site would make.
func (s Site) Compile() (*Plan, error) {
	p, err := Compile(&s.Config)
	if err != nil {
		return nil, err
	}
	warning, err := checkOrderOn(siteHosts(s.onward, p.Issuer.Host), s.server, p.Table)
	if warning != "" {
		p.Warn("%s", warning)
	}
	return p, err
}

// Proxy is one of a site's reverse_proxy handlers.
type Proxy struct {
	JSON json.RawMessage
	// Answers says that the request that was traced ends at this one.
	Answers bool
}

// Trace follows a request that the gate lets through, and applies the rewrites on
// its way to r. It returns all of the site's proxies, on that way or not.
func (s Site) Trace(r *http.Request) []Proxy {
	w := walk{named: s.server.NamedRoutes, request: r, groups: map[string]bool{}, certain: true, admitted: true}
	w.follow(s.onward)

	var proxies []Proxy
	for _, raw := range findHandlers("reverse_proxy", s.onward...) {
		proxies = append(proxies, Proxy{JSON: raw})
	}
	for _, seen := range w.seen {
		if !seen.certain {
			continue
		}
		i := slices.IndexFunc(proxies, func(p Proxy) bool { return bytes.Equal(p.JSON, seen.handler.raw) })
		if i < 0 { // It is in a named route.
			return append(proxies, Proxy{JSON: seen.handler.raw, Answers: true})
		}
		proxies[i].Answers = true
	}
	return proxies
}
