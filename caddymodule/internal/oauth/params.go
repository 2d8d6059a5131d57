package oauth

import (
	"encoding/json"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

const (
	maxBody = 64 << 10
	// maxQuery leaves room for the consent form, which posts the query back encoded again.
	maxQuery = maxBody / 4
	// maxParam bounds a value that is kept or sent back, such as state.
	maxParam = 4096
)

// params are a request's parameters without the empty ones, which count as
// absent (RFC 6749 §3.1).
type params url.Values

func parseParams(encoded string) (params, error) {
	// A semicolon separates nothing here, and some clients leave it unescaped.
	values, err := url.ParseQuery(strings.ReplaceAll(encoded, ";", "%3B"))
	if err != nil {
		return nil, refusal.OAuth("invalid_request", "The parameters are not valid URL encoding. Encode each value.")
	}
	for name, all := range values {
		values[name] = slices.DeleteFunc(all, func(value string) bool { return value == "" })
	}
	return params(values), nil
}

// readForm reads a POST's parameters, as a form or as the flat JSON object that
// some clients send instead.
func readForm(w http.ResponseWriter, r *http.Request) (params, error) {
	body, err := refusal.ReadBody(w, r, maxBody)
	if err != nil {
		return nil, err
	}
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return parseBody(mediaType, body)
}

// parseBody reads any type that it does not know as a form.
func parseBody(mediaType string, body []byte) (params, error) {
	switch mediaType {
	case "application/json":
		var fields map[string]string
		if json.Unmarshal(body, &fields) != nil {
			return nil, refusal.OAuth("invalid_request", "The body is not a JSON object of strings. Send grant_type and the other parameters as application/x-www-form-urlencoded.")
		}
		form := url.Values{}
		for name, value := range fields {
			form.Set(name, value)
		}
		return parseParams(form.Encode())
	case "multipart/form-data":
		return nil, refusal.OAuth("invalid_request", "The Content-Type must be application/x-www-form-urlencoded.")
	}
	return parseParams(strings.TrimSpace(string(body)))
}

func (p params) get(name string) string { return url.Values(p).Get(name) }

// single refuses any of these parameters that is repeated (RFC 6749 §3.1) or too long.
func (p params) single(names ...string) error {
	for _, name := range names {
		if len(p[name]) > 1 {
			return refusal.OAuth("invalid_request", "The %s parameter is repeated. Send it once.", name)
		}
		if len(p.get(name)) > maxParam {
			return refusal.OAuth("invalid_request", "The %s parameter is longer than %d bytes. Send a shorter one.", name, maxParam)
		}
	}
	return nil
}

// require refuses a request that lacks one of these parameters.
func (p params) require(names ...string) error {
	for _, name := range names {
		if p.get(name) == "" {
			return refusal.OAuth("invalid_request", "The %s parameter is missing. Send it.", name)
		}
	}
	return nil
}

// target returns the one resource that a request names (RFC 8707 §2), or
// fallback if it names none.
func (s *Server) target(p params, fallback *resource.Resource) (*resource.Resource, error) {
	found := fallback
	for i, indicator := range s.indicators(p) {
		named := s.Table.Find(indicator)
		if named == nil || i > 0 && named != found {
			return nil, s.invalidTarget()
		}
		found = named
	}
	if found == nil {
		return nil, s.invalidTarget()
	}
	return found, nil
}

// indicators returns a request's resource parameters. The bare origin, unless a
// resource is there, says no more than leaving the parameter out.
func (s *Server) indicators(p params) []string {
	return slices.DeleteFunc(slices.Clone(p["resource"]), func(indicator string) bool {
		return s.Table.IsIssuer(indicator) && s.Table.Find(indicator) == nil
	})
}

func (s *Server) resourceURLs() []string {
	urls := make([]string, len(s.Table.MCP))
	for i, res := range s.Table.MCP {
		urls[i] = res.URL
	}
	return urls
}

func (s *Server) invalidTarget() error {
	if len(s.Table.MCP) == 0 {
		return refusal.OAuth("invalid_target", "This gateway has no MCP resource. The operator must add an mcp line.")
	}
	return refusal.OAuth("invalid_target", "The resource parameter must name exactly one of: %s", strings.Join(s.resourceURLs(), " "))
}

func invalidGrant(format string, args ...any) error {
	return refusal.OAuth("invalid_grant", format, args...)
}
