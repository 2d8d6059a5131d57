package gate

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// Only makes a route of the gateway that takes these methods, and HEAD with GET.
func Only(route http.HandlerFunc, methods ...string) http.Handler {
	if slices.Contains(methods, http.MethodGet) {
		methods = append(methods, http.MethodHead)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !slices.Contains(methods, r.Method) {
			w.Header().Set("Allow", strings.Join(methods, ", "))
			refusal.Write(w, refusal.New(refusal.WrongMethod, "wrong_method", "This route does not take that method. Use %s.", methods[0]))
			return
		}
		route(w, r)
	})
}

// AnyOrigin is Only for a route that pages of any origin may call, which is safe
// for those that use no cookie.
func AnyOrigin(route http.HandlerFunc, methods ...string) http.Handler {
	only := Only(route, methods...)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", "*")
		if r.Method == http.MethodOptions {
			preflight(w, r, strings.Join(methods, ", "))
			return
		}
		w.Header().Set("Access-Control-Expose-Headers", "WWW-Authenticate, Retry-After")
		only.ServeHTTP(w, r)
	})
}

// preflight allows whatever headers are asked for: MCP's Mcp-Param-* make a
// fixed list impossible, and "*" would not cover Authorization.
func preflight(w http.ResponseWriter, r *http.Request, methods string) {
	h := w.Header()
	h.Set("Access-Control-Allow-Methods", methods)
	if asked := r.Header.Values("Access-Control-Request-Headers"); asked != nil {
		h.Set("Access-Control-Allow-Headers", strings.Join(asked, ", "))
	}
	h.Add("Vary", "Access-Control-Request-Headers")
	h.Set("Access-Control-Max-Age", "600")
	w.WriteHeader(http.StatusNoContent)
}

// ownRoute returns the route of the gateway that a request is for, or nil.
func (g *Gate) ownRoute(r *http.Request, sent *url.URL) http.Handler {
	route := g.Routes[sent.Path]
	if route != nil || g.Discovery == nil {
		return route
	}
	if document := g.Discovery(r.Host, sent); document != nil {
		return AnyOrigin(document, http.MethodGet)
	}
	return nil
}

// claimedAlias returns the alias at a covered path if the request is meant for it, or nil.
func (g *Gate) claimedAlias(r *http.Request, path string, public bool) http.Handler {
	alias := g.Aliases[path]
	if alias == nil || g.ClaimsAlias == nil {
		return nil
	}
	_, _, isBasic := r.BasicAuth()
	noBearer := isBasic || r.Header.Get("Authorization") == ""
	if !g.ClaimsAlias(r, path, noBearer && !public) {
		return nil
	}
	return alias
}

// serveUnmatched answers a path that is not proxied.
func (g *Gate) serveUnmatched(w http.ResponseWriter, r *http.Request, path string, err error) {
	refuse := func(w http.ResponseWriter, _ *http.Request) { refusal.Write(w, err) }
	switch alias := g.Aliases[path]; {
	case alias != nil:
		alias.ServeHTTP(w, r)
	case strings.Contains(path, "/.well-known/"):
		// A client in a browser must be able to see the 404, to try the next address.
		AnyOrigin(refuse, http.MethodGet, r.Method).ServeHTTP(w, r)
	case r.Method == http.MethodPost && refusal.Is(err, refusal.NotFound) && namesSession(r.URL.RawQuery):
		refusal.Write(w, refusal.New(refusal.NotFound, "no_such_path", "Nothing is served at this path, which seems to belong to a server on the HTTP+SSE transport of 2024. The operator must give that server's mcp block a to line, which covers both its stream and its posts."))
	default:
		refuse(w, r)
	}
}
