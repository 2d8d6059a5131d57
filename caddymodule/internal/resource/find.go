package resource

import (
	"net/url"
	"strings"
)

// Find returns the MCP resource that a client's resource indicator (RFC 8707)
// names, or nil. It forgives a trailing slash, a query, capitals in the scheme
// and host, and a default port.
func (t *Table) Find(indicator string) *Resource {
	u, err := url.Parse(indicator)
	if err != nil || u.User != nil || u.Fragment != "" || Origin(u) != t.Issuer {
		return nil
	}
	path := strings.TrimRight(u.EscapedPath(), "/")
	// A client that found the metadata at the root may name the bare origin.
	if path == "" && len(t.MCP) == 1 {
		return t.MCP[0]
	}
	r, _, err := t.Match(path + "/")
	if err == nil && r != nil && r.MCP && r.Path == path {
		return r
	}
	return nil
}

// ByURL returns the MCP resource with exactly that URL, or nil.
func (t *Table) ByURL(audience string) *Resource {
	for _, r := range t.MCP {
		if r.URL == audience {
			return r
		}
	}
	return nil
}
