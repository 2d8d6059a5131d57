package pages

import (
	"net/http"
	"net/url"
	"strings"
)

// Redirect sends the browser on. After a form that is with 303, never with 307,
// which would post the form again (RFC 9700 §4.12).
func Redirect(w http.ResponseWriter, r *http.Request, to string) {
	h := w.Header()
	h.Set("Location", to)
	h.Set("Cache-Control", "no-store")
	h.Set("Referrer-Policy", "no-referrer")
	if r.Method == http.MethodPost {
		w.WriteHeader(http.StatusSeeOther)
	} else {
		w.WriteHeader(http.StatusFound)
	}
}

// Query encodes the parameters of a redirect. A space is %20, since some clients
// would show a + as it is.
func Query(values url.Values) string {
	return strings.ReplaceAll(values.Encode(), "+", "%20")
}

// AtIssuer reports whether a browser came under the issuer's host name. Under any
// other, a cookie that we set would not come back from GitHub's redirect. Cookies
// ignore ports, so this does too.
func (p *Pages) AtIssuer(r *http.Request) bool {
	forwarded, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Host"), ",")
	return p.isIssuerHost(r.Host) || p.isIssuerHost(strings.TrimSpace(forwarded))
}

func (p *Pages) isIssuerHost(host string) bool {
	u := url.URL{Host: host}
	return strings.EqualFold(u.Hostname(), p.issuer.Hostname())
}

// RedirectToIssuer sends the browser to the same path and query at the issuer.
func (p *Pages) RedirectToIssuer(w http.ResponseWriter, r *http.Request) {
	Redirect(w, r, p.issuer.String()+r.URL.RequestURI())
}
