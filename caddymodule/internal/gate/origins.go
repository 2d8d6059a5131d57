package gate

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// Origins lists the browser origins allowed on MCP resources, besides the issuer.
type Origins struct {
	all, loopback bool
	listed        []string
}

// Allow adds an origin, or "loopback", or "*".
func (o *Origins) Allow(entry string) error {
	switch u, err := url.Parse(entry); {
	case entry == "*":
		o.all = true
	case entry == "loopback":
		o.loopback = true
	case err != nil || u.Scheme == "" || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") != "" || strings.ContainsAny(entry, "*?#"):
		return fmt.Errorf("%q is not an origin: write one such as https://app.example.com, with no path or wildcard, or loopback, or * for all", entry)
	default:
		o.listed = append(o.listed, resource.Origin(u))
	}
	return nil
}

// checkOrigin guards against DNS rebinding, as the MCP transport requires. It
// returns the request's origin, or "" if it has none.
func (g *Gate) checkOrigin(h http.Header) (string, error) {
	sent := h["Origin"]
	if len(sent) == 0 {
		return "", nil
	}
	if len(sent) == 1 {
		u, err := url.Parse(sent[0])
		if g.Origins.all || err == nil && u.User == nil && (resource.Origin(u) == g.Table.Issuer ||
			slices.Contains(g.Origins.listed, resource.Origin(u)) || g.Origins.loopback && resource.IsLoopback(u)) {
			return sent[0], nil
		}
	}
	return "", refusal.New(refusal.Refused, "bad_origin", "Pages from this Origin may not call this server. The gateway's operator can allow them with the config line: origins %.200s", sent[0])
}

// allowOrigin lets a page read the reply, challenge and session ID included.
func allowOrigin(h http.Header, origin string) {
	if origin == "" {
		return
	}
	h.Set("Access-Control-Allow-Origin", origin)
	h.Set("Access-Control-Expose-Headers", "WWW-Authenticate, Mcp-Session-Id, Mcp-Protocol-Version, Retry-After")
	if !slices.Contains(h["Vary"], "Origin") {
		h.Add("Vary", "Origin")
	}
}

// answeredOrigin refuses a foreign origin and answers a preflight, which never
// has a bearer. It reports whether it did either.
func (x *exchange) answeredOrigin(w http.ResponseWriter, r *http.Request) bool {
	var err error
	if x.origin, err = x.gate.checkOrigin(r.Header); err != nil {
		x.refuse(w, err)
		return true
	}
	allowOrigin(w.Header(), x.origin)
	if x.origin != "" && r.Method == http.MethodOptions {
		preflight(w, r, "GET, POST, DELETE")
		return true
	}
	return false
}
