package resource

import (
	"cmp"
	"net/url"
	"strings"
)

// Find returns the MCP resource that a client's resource indicator (RFC 8707)
// names, or nil. Any URL that reaches a resource names it: one below its path, or with
// a trailing slash, a query, capitals in the scheme and host, or a default port.
func (t *Table) Find(indicator string) *Resource {
	path, ours := t.pathOf(indicator)
	if !ours {
		return nil
	}
	trimmed := strings.TrimRight(path, "/")
	// A client that found the metadata at the root may name the bare origin.
	if trimmed == "" && len(t.MCP) == 1 {
		return t.MCP[0]
	}
	return cmp.Or(t.ByURL(t.Issuer+trimmed), t.Reached(path))
}

// IsIssuer reports whether a resource indicator is the bare origin.
func (t *Table) IsIssuer(indicator string) bool {
	path, ours := t.pathOf(indicator)
	return ours && strings.TrimRight(path, "/") == ""
}

// pathOf returns the escaped path of a URL at the issuer.
func (t *Table) pathOf(indicator string) (path string, ours bool) {
	u, err := url.Parse(indicator)
	if err != nil || u.User != nil || u.Fragment != "" || Origin(u) != t.Issuer {
		return "", false
	}
	return u.EscapedPath(), true
}

// Reached returns the MCP resource that a request for an escaped path goes to, or nil.
func (t *Table) Reached(path string) *Resource {
	r, _, err := t.Match(cmp.Or(path, "/"))
	if err != nil || r == nil || !r.MCP {
		return nil
	}
	return r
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
