package caddymodule

import (
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
	"github.com/orglatch/orglatch/internal/recipes"
)

// describeServers gives each MCP server its connect page, and its place on the account page.
func (g *gateway) describeServers(site *pages.Pages) {
	p := g.plan
	var paths []string
	for _, res := range p.Table.MCP {
		paths = append(paths, res.Path)
	}
	admitted := recipes.Gateway{AllowsRedirect: p.OAuth.Redirects.Allows, FetchesDocuments: p.OAuth.Documents != nil, DeviceGrant: p.OAuth.Devices != nil}
	g.gate.ConnectPages = map[*resource.Resource]func(http.ResponseWriter){}
	for i, named := range recipes.Servers(p.Issuer, p.Brand.Title, paths) {
		res := p.Table.MCP[i]
		server := pages.Server{Server: named, Recipes: admitted.For(named), Open: isOpen(res)}
		g.gate.ConnectPages[res] = func(w http.ResponseWriter) { site.Connect(w, server) }
		g.signin.Listings = append(g.signin.Listings, signin.Listing{Server: server, Policy: res.Policy})
	}
}

// isOpen reports whether any GitHub account may use a resource.
func isOpen(res *resource.Resource) bool {
	for _, rule := range res.Policy.Rules() {
		if !rule.Anyone {
			return false
		}
	}
	return true
}
