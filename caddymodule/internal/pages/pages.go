// Package pages is the gateway's face to a browser: its pages and its cookies.
package pages

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"html/template"
	"net/http"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

var (
	//go:embed templates/*.html
	templates embed.FS
	//go:embed style.css
	style string
	//go:embed copy.js
	copyScript string
)

var scopeMeanings = map[string]string{
	"read:user":   "Reading your profile",
	"user:email":  "Reading your email addresses",
	"read:org":    "Reading your organizations and teams",
	"repo":        "Reading and writing your repositories",
	"public_repo": "Writing to your public repositories",
}

// Brand is what the pages say of the site.
type Brand struct {
	Title, Tagline string
	// Logo is an image's address. It is used unescaped: the config's checks vouch for it.
	Logo string
}

// Pages renders the pages of one issuer.
type Pages struct {
	issuer    *url.URL
	brand     Brand
	templates *template.Template
	policy    string // The Content-Security-Policy.
}

// New returns the pages of an issuer.
func New(issuer *url.URL, brand Brand) *Pages {
	brand.Title = cmp.Or(brand.Title, issuer.Host)
	images := "'self' data: https:"
	if issuer.Scheme == "http" {
		images += " http:"
	}
	return &Pages{
		issuer: issuer, brand: brand,
		templates: template.Must(template.New("").Funcs(template.FuncMap{
			"scope": func(name string) string { return scopeMeanings[name] },
			"brand": func() Brand { return brand },
			"logo":  func() template.URL { return template.URL(brand.Logo) },
			"style": func() template.CSS { return template.CSS(style) },

			"issuer":      issuer.String,
			"copyScript":  func() template.JS { return template.JS(copyScript) },
			"installLink": installLink,
			"spans":       spans,
		}).ParseFS(templates, "templates/*.html")),
		// No form-action: Chrome applies it to the redirects that follow a form, too.
		policy: "default-src 'none'; base-uri 'none'; frame-ancestors 'none'; img-src " + images + "; style-src " + hashSource(style),
	}
}

// hashSource names one inline style or script in a Content-Security-Policy.
func hashSource(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// Consent is what a user is asked to allow.
type Consent struct {
	ClientName string
	// ClientHost is the host that vouches for the name, if any does.
	ClientHost string
	// Resource is the server that the client named. If it named none, the user picks one of Choices.
	Resource string
	Choices  []string
	// RedirectHost is the part of RedirectURI that matters most.
	RedirectURI, RedirectHost string
	// Local says that RedirectURI leads to an app on the user's computer.
	Local        bool
	GitHubScopes []string
	// Request and CSRF come back with the decision.
	Request, CSRF string
}

// Consent shows the consent page.
func (p *Pages) Consent(w http.ResponseWriter, c Consent) {
	p.render(w, http.StatusOK, "consent.html", c)
}

// render shows a page on which no script can run.
func (p *Pages) render(w http.ResponseWriter, status int, name string, data any) {
	p.renderUnder(p.policy, w, status, name, data)
}

// renderWithCopyButtons shows a page on which copy.js can run, and no other script.
func (p *Pages) renderWithCopyButtons(w http.ResponseWriter, status int, name string, data any) {
	p.renderUnder(p.policy+"; script-src "+hashSource(copyScript), w, status, name, data)
}

func (p *Pages) renderUnder(policy string, w http.ResponseWriter, status int, name string, data any) {
	var page bytes.Buffer
	if err := p.templates.ExecuteTemplate(&page, name, data); err != nil {
		refusal.Write(w, err)
		return
	}
	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Frame-Options", "DENY") // No clickjacking (RFC 9700 §4.16).
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin") // The URL can hold a state or a code (RFC 9700 §4.2.4).
	h.Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = page.WriteTo(w) // A failed write means that the browser has left.
}
