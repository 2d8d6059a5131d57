package config

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

const bypassFix = `put the orglatch block at the top level of its site, outside any route or handle block, where it runs first. ` +
	`In JSON, put its handler ahead of the others. If that path needs no sign-in, name it in a public line`

// CheckOrder fails if a request for a protected path can reach a reverse_proxy
// without passing the gate. Caddy sorts a site's directives, so that a "handle"
// runs ahead of a "route" that was written above it. Where the outcome depends on
// more than the method, host and path, CheckOrder returns a warning instead.
//
// It must be called while server loads the gate's handler.
func CheckOrder(server *caddyhttp.Server, issuer *url.URL, table *resource.Table) (warning string, err error) {
	return checkOrderOn(siteHosts(server.Routes, issuer.Host), server, table)
}

func checkOrderOn(hosts []string, server *caddyhttp.Server, table *resource.Table) (warning string, err error) {
	routes := slices.Clone(server.Routes)
	for _, named := range server.NamedRoutes {
		routes = append(routes, *named)
	}
	paths := protectedPaths(table, pathPatterns(routes))

	for _, host := range hosts {
		for _, path := range paths {
			for _, method := range []string{"POST", "GET", "DELETE", "PUT", "PATCH", "HEAD", "OPTIONS"} {
				// Sending preflights alone past the gate can be meant, since they have no bearer.
				w := walk{named: server.NamedRoutes, request: newProbe(method, host, path), groups: map[string]bool{}, certain: method != "OPTIONS"}
				w.follow(server.Routes)
				for _, s := range w.seen {
					if s.certain {
						return "", fmt.Errorf("%s %s would reach a reverse_proxy without passing orglatch, so anybody could call it: %s", method, path, bypassFix)
					}
					warning = cmp.Or(warning, fmt.Sprintf("%s %s may reach the handler %s without passing orglatch, and the config does not show whether it does. To be sure, %s",
						method, path, s.handler.name, bypassFix))
				}
			}
		}
	}
	return warning, nil
}

// protectedPaths returns the paths to try: those of the resources, and for each
// pattern some that it matches.
func protectedPaths(table *resource.Table, patterns []string) (paths []string) {
	const anything = "any"
	for _, res := range table.All {
		tried := []string{res.Path, res.Path + "/", res.Path + "/" + anything}
		for _, pattern := range patterns {
			shortest, longer := strings.ReplaceAll(pattern, "*", ""), strings.ReplaceAll(pattern, "*", anything)
			tried = append(tried, respell(shortest, res.Path), respell(longer, res.Path))
			if strings.HasPrefix(pattern, "*") {
				tried = append(tried, res.Path+"/"+longer)
			}
			if rest, ok := strings.CutPrefix(pattern, "/*/"); ok {
				tried = append(tried, res.Path+"/"+strings.ReplaceAll(rest, "*", anything))
			}
		}
		for _, path := range tried {
			covering, _, _ := table.Match(path)
			if covering != nil && !slices.Contains(paths, path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// respell gives path the resource's letter case, which Caddy's patterns have lost.
func respell(path, resourcePath string) string {
	if rest, ok := strings.CutPrefix(path, strings.ToLower(resourcePath)); ok {
		return resourcePath + rest
	}
	return path
}

// siteHosts returns the names under which the gate is called: the issuer's, unless
// the site goes by others behind a proxy.
func siteHosts(routes caddyhttp.RouteList, issuerHost string) []string {
	// Caddy loads routes in order, so the first that is still JSON holds the gate.
	i := slices.IndexFunc(routes, func(route caddyhttp.Route) bool { return len(route.HandlersRaw) > 0 })
	if i < 0 {
		return []string{issuerHost}
	}
	var hosts []string
	for _, matcher := range slices.Concat(matchersOf(routes[i].MatcherSetsRaw, routes[i].MatcherSets)...) {
		names, ok := matcher.(*caddyhttp.MatchHost)
		if !ok {
			continue
		}
		if ask(names, newProbe("GET", issuerHost, "/")) == always {
			return []string{issuerHost}
		}
		for _, name := range *names {
			hosts = append(hosts, strings.ReplaceAll(caddy.NewReplacer().ReplaceKnown(name, ""), "*", "any"))
		}
	}
	if len(hosts) == 0 {
		return []string{issuerHost}
	}
	return hosts
}
