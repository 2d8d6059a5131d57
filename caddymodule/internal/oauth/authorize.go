package oauth

import (
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// Authorize serves the authorization endpoint: it shows the consent page, and
// takes the decision that the page posts back.
func (s *Server) Authorize(w http.ResponseWriter, r *http.Request) {
	if !s.Pages.AtIssuer(r) {
		s.Pages.RedirectToIssuer(w, r)
		return
	}
	if err := s.authorize(w, r); err != nil {
		// Without a redirect URI that we trust, only the user is told (RFC 6749 §4.1.2.1).
		page := *refusal.From(err)
		// A 401 is for the token endpoint. A browser gets a 400.
		if page.Kind == refusal.InvalidClient {
			page.Kind, page.Code = refusal.Malformed, "invalid_client"
		}
		s.Pages.Error(w, &page)
	}
}

// authorize returns only the errors that the client cannot be told of.
func (s *Server) authorize(w http.ResponseWriter, r *http.Request) error {
	if err := s.SignIns.Take(r.Context()); err != nil {
		return err
	}
	p, decision, err := s.readAuthorization(w, r)
	if err != nil {
		return err
	}
	client, a, err := s.checkClient(r.Context(), p)
	if err != nil {
		return err
	}
	// From here on the redirect URI is trusted, and errors go to the client.
	if err := s.readRequest(p, &a); err != nil {
		s.sendBack(w, r, a, p, err)
		return nil
	}
	if decision == "" {
		s.askConsent(w, r, client, a, p)
		return nil
	}
	if err := s.applyDecision(w, r, a, decision); err != nil {
		s.sendBack(w, r, a, p, err)
	}
	return nil
}

// sendBack tells the client of a refusal. The user is shown it first, unless it is their
// own, or the client asked that they be shown nothing.
func (s *Server) sendBack(w http.ResponseWriter, r *http.Request, a authorization, p params, err error) {
	to := s.errorResponse(a, err)
	if refusal.From(err).Cause == causeDenied || p.get("prompt") == "none" {
		pages.Redirect(w, r, to)
		return
	}
	s.Pages.SendBack(w, r, err, to)
}
