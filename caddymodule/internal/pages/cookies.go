package pages

import (
	"net/http"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// CookieMark is in the name of every cookie of the gateway.
const CookieMark = "orglatch_"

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

// SetCookie sets a cookie that scripts cannot read. A negative life deletes it.
func (p *Pages) SetCookie(w http.ResponseWriter, name, value string, life time.Duration) {
	http.SetCookie(w, &http.Cookie{Name: p.cookieName(name), Value: value, Path: "/", MaxAge: int(life.Seconds()),
		Secure: p.secure(), HttpOnly: true, SameSite: http.SameSiteLaxMode})
}

// DeleteCookie removes a cookie.
func (p *Pages) DeleteCookie(w http.ResponseWriter, name string) {
	p.SetCookie(w, name, "", -time.Second)
}

// Cookie returns a cookie's value, or "".
func (p *Pages) Cookie(r *http.Request, name string) string {
	cookie, err := r.Cookie(p.cookieName(name))
	if err != nil {
		return ""
	}
	return cookie.Value
}

// CheckSameOrigin refuses a POST that a browser says came from another origin.
// It backs up the forms' own tokens, since all ports of a host share its cookies.
func (p *Pages) CheckSameOrigin(r *http.Request) error {
	site, origin := r.Header.Get("Sec-Fetch-Site"), r.Header.Get("Origin")
	if site == "same-origin" || site == "" && (origin == "" || origin == p.issuer.String()) {
		return nil
	}
	return refusal.New(refusal.Refused, "cross_origin", "This form was sent from another site, so nothing was done. Start again from your application.")
}
