package oauth

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// Discovery returns the handler of a well-known URL, or nil. Clients build these from
// the URL that a person gave them (RFC 9728 §3.1, RFC 8414 §3.1), which may be any that
// reaches an MCP resource. The host is the request's.
func (s *Server) Discovery(host string, sent *url.URL) http.HandlerFunc {
	rest, wellKnown := strings.CutPrefix(sent.EscapedPath(), "/.well-known/")
	if !wellKnown {
		return nil
	}
	document, _, _ := strings.Cut(rest, "/")
	path := strings.TrimPrefix(rest, document)
	res := s.Table.Reached(path)
	atRoot := path == "" || path == "/"
	if res == nil && !atRoot {
		return nil
	}
	switch "/.well-known/" + document {
	case "/.well-known/oauth-authorization-server":
		return s.ServerMetadata
	case "/.well-known/openid-configuration":
		return s.OpenIDConfiguration
	case resource.MetadataRoot:
		if res != nil {
			origin, target := s.Table.AsGiven(res, host, path, sent.RawQuery)
			return s.resourceMetadata(origin + target)
		}
		if len(s.Table.MCP) == 1 {
			return s.resourceMetadata(s.Table.MCP[0].URL)
		}
	}
	return nil
}
