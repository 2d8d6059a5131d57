package gate

import (
	"net/http"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/pages"
)

var identityHeaders = [...]string{"X-Forwarded-User-Id", "X-Forwarded-User", "X-Forwarded-Auth", "X-Forwarded-Client", "X-Forwarded-Groups"}

// reservedPrefixes start the names of our headers, of those that other
// authenticating proxies set and upstreams may believe, and of those with which
// some frameworks let a client replace the path.
var reservedPrefixes = [...]string{
	"x-forwarded-user", "x-forwarded-group", "x-forwarded-auth", "x-forwarded-client", "x-forwarded-access-token",
	"x-forwarded-id-token", "x-forwarded-email", "x-forwarded-preferred-username", "x-forwarded-login", "x-forwarded-role",
	"x-auth-request-", "x-auth-user", "x-auth-email", "x-auth-group", "x-auth-subject", "x-authenticated-", "x-authentik-",
	"x-webauth-", "x-remote-", "remote-user", "remote-group", "remote-email", "remote-name", "x-token-user-", "x-token-subject",
	"x-pomerium-", "x-goog-authenticated-user-", "x-goog-iap-", "x-amzn-oidc-", "x-ms-client-principal", "x-ms-token-",
	"cf-access-", "tailscale-user-", "x-vouch-", "oidc-claim-", "gap-auth",
	"x-original-url", "x-rewrite-url",
}

// reservedNames would catch too much as prefixes.
var reservedNames = [...]string{"x-user", "x-username", "x-user-id", "x-user-name", "x-user-email", "x-user-groups", "x-user-roles", "x-email", "x-groups"}

var reservedInitials = func() (initials string) {
	for _, name := range slices.Concat(reservedPrefixes[:], reservedNames[:]) {
		if !strings.Contains(initials, name[:1]) {
			initials += name[:1]
		}
	}
	return initials
}()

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

func (g *Gate) isReserved(name string) bool {
	if startsLike(name, "mcp-") && strings.ContainsAny(name, "_.") && !startsLike(name, "mcp-param-") {
		return true
	}
	for _, res := range g.Table.All {
		if res.TokenHeader != "Authorization" && len(name) == len(res.TokenHeader) && startsLike(name, res.TokenHeader) {
			return true
		}
	}
	// Most headers are ruled out by their first letter.
	if name == "" || strings.IndexByte(reservedInitials, name[0]|0x20) < 0 {
		return false
	}
	for _, prefix := range &reservedPrefixes {
		if startsLike(name, prefix) {
			return true
		}
	}
	for _, reserved := range &reservedNames {
		if len(name) == len(reserved) && startsLike(name, reserved) {
			return true
		}
	}
	return false
}

// startsLike compares header names as CGI-style upstreams do, to whom "_", "."
// and "-" are the same.
func startsLike(name, prefix string) bool {
	if len(name) < len(prefix) {
		return false
	}
	for i := range len(prefix) {
		if a, b := name[i], prefix[i]; a|0x20 != b|0x20 && (b != '-' || a != '_' && a != '.') {
			return false
		}
	}
	return true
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
		if cookie = strings.TrimSpace(cookie); cookie != "" && !pages.IsOurCookie(cookie) {
			kept = append(kept, cookie)
		}
	}
	if delete(h, "Cookie"); len(kept) > 0 {
		h.Set("Cookie", strings.Join(kept, "; "))
	}
}

// setIdentity tells the upstream who is calling. It leaves out an empty value.
func (x *exchange) setIdentity(h http.Header) {
	values := []string{x.userID, x.pass.Login, string(x.caller.Kind), x.caller.Client, x.pass.Groups}
	for i, name := range &identityHeaders {
		if values[i] != "" {
			h[name] = values[i : i+1 : i+1]
		}
	}
}
