// Package resource describes what stands behind the gateway, and finds which
// of it a path belongs to.
package resource

import (
	"net/url"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// Resource is a protected path with all below it.
type Resource struct {
	// MCP is true for an MCP server and false for an API.
	MCP bool
	// Path has no trailing slash, so it is "" for the root.
	Path string
	// URL is the issuer plus Path: an MCP resource's audience.
	URL    string
	Policy access.Policy
	// Accepts lists the MCP resources whose access tokens an API takes.
	Accepts []*Resource
	// Tools narrows who may see and call an MCP server's tools. Every rule that
	// covers a tool must hold.
	Tools []*ToolRule
	// TokenHeader is the canonical name of the header in which the upstream gets
	// the caller's GitHub token, or "".
	TokenHeader string
}

// GetsGitHubToken reports whether what serves the resource is handed the caller's GitHub token.
func (r *Resource) GetsGitHubToken() bool { return r.TokenHeader != "" || r.Policy.NeedsToken }

// Origin returns u's scheme and host in lower case, without a default port.
func Origin(u *url.URL) string {
	scheme, host := strings.ToLower(u.Scheme), strings.TrimSuffix(strings.ToLower(u.Host), ":")
	switch scheme {
	case "https":
		host = strings.TrimSuffix(host, ":443")
	case "http":
		host = strings.TrimSuffix(host, ":80")
	}
	return scheme + "://" + host
}

// IsLoopback reports whether u's host is one of the three loopback names.
func IsLoopback(u *url.URL) bool {
	host := u.Hostname()
	return host == "127.0.0.1" || host == "::1" || strings.EqualFold(host, "localhost")
}
