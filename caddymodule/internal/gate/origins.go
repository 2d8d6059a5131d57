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

// allows reports whether pages of an origin may call the issuer's MCP servers.
func (o *Origins) allows(origin, issuer string) bool {
	if o.all {
		return true
	}
	u, err := url.Parse(origin)
	if err != nil || u.User != nil {
		return false
	}
	return resource.Origin(u) == issuer || slices.Contains(o.listed, resource.Origin(u)) || o.loopback && resource.IsLoopback(u)
}

// checkOrigin guards an MCP server against DNS rebinding, as its transport requires.
func (x *exchange) checkOrigin(w http.ResponseWriter, r *http.Request) error {
	sent := r.Header["Origin"]
	if !x.resource.MCP || len(sent) == 0 {
		return nil
	}
	if len(sent) > 1 || !x.gate.Origins.allows(sent[0], x.gate.Table.Issuer) {
		return refusal.New(refusal.Refused, "bad_origin", "Pages from this Origin may not call this server. The gateway's operator can allow them with the config line: origins %.200s", sent[0])
	}
	x.origin = sent[0]
	allowOrigin(w.Header(), x.origin)
	return nil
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
