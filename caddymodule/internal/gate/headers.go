package gate

import (
	"net/http"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/pages"
)

var identityHeaders = [...]string{"X-Forwarded-User-Id", "X-Forwarded-User", "X-Forwarded-Auth", "X-Forwarded-Client", "X-Forwarded-Groups"}

// scrub removes what a client must not be able to say to an upstream.
func (g *Gate) scrub(r *http.Request) {
	scrubConnection(r.Header)
	for _, fields := range [...]http.Header{r.Header, r.Trailer} {
		for name := range fields {
			if g.isReserved(name) {
				delete(fields, name)
			}
		}
	}
	scrubCookies(r.Header)
}

// scrubConnection applies the client's Connection header now. Left to the proxy,
// it would remove headers after the gate has set or checked them.
func scrubConnection(h http.Header) {
	// Any upgrade but WebSocket, such as h2c, is a tunnel for unchecked requests.
	if upgrade, ok := h["Upgrade"]; ok && (len(upgrade) != 1 || !strings.EqualFold(upgrade[0], "websocket")) {
		delete(h, "Upgrade")
	}
	values := h["Connection"]
	if len(values) == 0 || len(values) == 1 && strings.EqualFold(values[0], "keep-alive") {
		return
	}
	delete(h, "Connection")
	for option := range strings.SplitSeq(strings.Join(values, ","), ",") {
		switch name := http.CanonicalHeaderKey(strings.TrimSpace(option)); name {
		case "Authorization", "Origin":
		case "Upgrade":
			if h["Upgrade"] != nil {
				h.Set("Connection", "Upgrade")
			}
		default:
			delete(h, name)
		}
	}
}

func scrubCookies(h http.Header) {
	lines := h["Cookie"]
	if !slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, pages.CookieMark) }) {
		return
	}
	var kept []string
	for cookie := range strings.SplitSeq(strings.Join(lines, ";"), ";") {
		cookie = strings.TrimSpace(cookie)
		if cookie != "" && !pages.IsOurCookie(cookie) {
			kept = append(kept, cookie)
		}
	}
	delete(h, "Cookie")
	if len(kept) > 0 {
		h.Set("Cookie", strings.Join(kept, "; "))
	}
}

// setIdentity tells the upstream who is calling. It leaves out an empty value.
func (x *exchange) setIdentity(h http.Header) {
	// One slice holds all five values, as in net/http's own Header.Clone.
	values := []string{x.userID, x.pass.Login, string(x.caller.Kind), x.caller.Client, x.pass.Groups}
	for i, name := range &identityHeaders {
		if values[i] != "" {
			h[name] = values[i : i+1 : i+1]
		}
	}
}
