package pages

import (
	"net/http"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// CookieMark is in the name of every cookie of the gateway.
const CookieMark = "orglatch_"

// hostPrefix makes browsers refuse the cookie from a subdomain, or over plain HTTP.
const hostPrefix = "__Host-"

// IsOurCookie reports whether a "name=value" pair is one of the gateway's.
func IsOurCookie(pair string) bool {
	return strings.HasPrefix(strings.TrimPrefix(pair, hostPrefix), CookieMark)
}

// secure is false only on an HTTP loopback issuer, where Safari drops Secure cookies.
func (p *Pages) secure() bool { return p.issuer.Scheme == "https" }

func (p *Pages) cookieName(name string) string {
	if p.secure() {
		return hostPrefix + CookieMark + name
	}
	return CookieMark + name
}

// newCookie is Lax, since a Strict cookie would not come back with GitHub's redirect.
func (p *Pages) newCookie(name string) *http.Cookie {
	return &http.Cookie{Name: p.cookieName(name), Path: "/", Secure: p.secure(), HttpOnly: true, SameSite: http.SameSiteLaxMode}
}

// SetCookie sets a cookie that scripts cannot read.
func (p *Pages) SetCookie(w http.ResponseWriter, name, value string, life time.Duration) {
	cookie := p.newCookie(name)
	cookie.Value, cookie.MaxAge = value, int(life.Seconds())
	http.SetCookie(w, cookie)
}

// DeleteCookie removes a cookie.
func (p *Pages) DeleteCookie(w http.ResponseWriter, name string) {
	cookie := p.newCookie(name)
	cookie.MaxAge = -1
	http.SetCookie(w, cookie)
}

// Cookie returns a cookie's value, or "".
func (p *Pages) Cookie(r *http.Request, name string) string {
	cookie, err := r.Cookie(p.cookieName(name))
	if err != nil {
		return ""
	}
	return cookie.Value
}

// CheckSameOrigin refuses a POST that a browser says came from another origin
// (RFC 6749 §10.12). It backs up the forms' own tokens, since all ports of a host
// share its cookies.
//
// It is stricter than http.CrossOriginProtection, which compares Origin with the
// request's Host, and so accepts the plain-HTTP twin of an HTTPS issuer.
func (p *Pages) CheckSameOrigin(r *http.Request) error {
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin":
		return nil
	case "": // An old browser, or a program.
		origin := r.Header.Get("Origin")
		if origin == "" || origin == p.issuer.String() {
			return nil
		}
	}
	return refusal.New(refusal.Refused, "cross_origin", "This form was sent from another site, so nothing was done. Start again from your application.")
}
