package gate

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// Upstream is whatever comes after the gate.
type Upstream interface {
	ServeHTTP(http.ResponseWriter, *http.Request) error
}

// Proxy is a resource's own way to its server. A refusal that it returns before it
// has written anything is answered by the gate.
type Proxy struct {
	Upstream
	// Path is escaped, and replaces the resource's. If it is "", paths stay as they are.
	Path string
	// Host is what the upstream is told that it is called, if that is not its address.
	Host string
	// KeepsOrigin says that the upstream gets even an Origin that the gate has judged.
	KeepsOrigin bool
}

// upstreamURL returns what the upstream is asked for, given an escaped path of res.
func (p *Proxy) upstreamURL(res *resource.Resource, path string, sent *url.URL) *url.URL {
	if p.Path == "" {
		return sent
	}
	below := path[len(res.Path):]
	mapped := strings.TrimSuffix(p.Path, "/") + below
	if path == cmp.Or(res.Path, "/") {
		mapped = p.Path
	}
	unescaped, _ := url.PathUnescape(mapped) // Both parts came from parsed URLs.
	return &url.URL{Path: unescaped, RawPath: mapped, RawQuery: sent.RawQuery}
}

// publicPath undoes upstreamURL. A path that the resource does not reach stays as it is.
func (p *Proxy) publicPath(res *resource.Resource, path string) string {
	base := strings.TrimSuffix(p.Path, "/")
	if p.Path == "" || !resource.IsWithin(path, base) {
		return path
	}
	return cmp.Or(res.Path+path[len(base):], "/")
}
