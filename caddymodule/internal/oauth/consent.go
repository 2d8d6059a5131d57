package oauth

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	consentCookie = "consent"
	consentTTL    = 30 * time.Minute
	causeDenied   = "consent_denied"
)

// askConsent shows the page. It asks every time, because GitHub would wave a
// returning user through for any client (the confused deputy). Nothing is stored:
// the form carries the request, tied by a MAC to this browser's cookie, so that no
// other site can submit it (RFC 6749 §10.12).
func (s *Server) askConsent(w http.ResponseWriter, r *http.Request, client store.Client, a authorization, p params) {
	browser := s.Pages.Cookie(r, consentCookie)
	if browser == "" {
		browser = token.NewSecret()
	}
	s.Pages.SetCookie(w, consentCookie, browser, consentTTL)
	request := url.Values(p).Encode()
	target, _ := url.Parse(a.RedirectURI) // checkClient has parsed it.
	var choices []string
	if a.Resource == "" {
		choices = s.resourceURLs()
	}
	s.Pages.Consent(w, pages.Consent{
		ClientName: cmp.Or(client.Name, "an unnamed application"),
		ClientHost: documentHost(client.ID),
		Resource:   a.Resource, Choices: choices,
		RedirectURI: a.RedirectURI, RedirectHost: target.Host, Local: target.Scheme != "https",
		GitHubScopes: s.GitHubScopes,
		Request:      request, CSRF: s.Keyring.MAC("consent", browser, request),
	})
}

// readAuthorization returns the request's parameters and, if they come from our
// consent form in the browser that it was shown to, the user's decision.
func (s *Server) readAuthorization(w http.ResponseWriter, r *http.Request) (p params, decision string, err error) {
	if r.Method != http.MethodPost {
		if len(r.URL.RawQuery) > maxQuery {
			return nil, "", refusal.OAuth("invalid_request", "The query is longer than %d KiB. Send a shorter one.", maxQuery>>10)
		}
		p, err = parseParams(r.URL.RawQuery)
		return p, "", err
	}
	form, err := readForm(w, r)
	if err != nil || form.get("decision") == "" {
		return form, "", err
	}
	if err := s.Pages.CheckSameOrigin(r); err != nil {
		return nil, "", err
	}
	browser, request := s.Pages.Cookie(r, consentCookie), form.get("authorization")
	if browser == "" || !s.Keyring.CheckMAC(form.get("csrf"), "consent", browser, request) {
		return nil, "", refusal.New(refusal.Refused, "bad_consent", "This consent form has expired, or was opened in another browser. Start again from your application, with cookies allowed.")
	}
	p, err = parseParams(request)
	if err != nil {
		return nil, "", err
	}
	// The user's choice stands in for a resource that the client did not name, and is
	// checked as one. It never replaces one that the page showed.
	if len(form["server"]) > 0 && len(s.indicators(p)) == 0 {
		p["resource"] = form["server"]
	}
	return p, form.get("decision"), nil
}

// applyDecision sends a user who allowed the request on to GitHub.
func (s *Server) applyDecision(w http.ResponseWriter, r *http.Request, a authorization, decision string) error {
	if decision == "allow" && a.Resource == "" {
		return s.invalidTarget()
	}
	event := audit.Event{Name: "consent", Client: a.ClientID, Resource: a.Resource}
	if decision != "allow" {
		event.Err = refusal.New(refusal.Refused, causeDenied, "You denied the request. Connect again and choose Allow to go on.")
	}
	s.Audit.Record(r.Context(), event)
	if event.Err != nil {
		return event.Err
	}
	payload, err := json.Marshal(a)
	if err != nil {
		return err
	}
	return s.ToGitHub(w, r, string(payload))
}
