package signin

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// A trip is a browser's way to GitHub's sign-in page and back.
const (
	tripTTL = 10 * time.Minute
	// refusedCookie makes GitHub ask a browser that was refused which account to use.
	refusedCookie = "refused"
)

// BeginMCP sends a browser to GitHub on behalf of an OAuth client.
func (s *Server) BeginMCP(w http.ResponseWriter, r *http.Request, payload string) error {
	return s.begin(w, r, flowMCP, payload)
}

// beginOwn starts a flow that ends on this site, and not at an OAuth client.
func (s *Server) beginOwn(w http.ResponseWriter, r *http.Request, flow string) {
	if !s.Pages.AtIssuer(r) {
		s.Pages.RedirectToIssuer(w, r)
		return
	}
	if err := s.SignIns.Take(r.Context()); err != nil {
		s.fail(w, r, flow, err)
		return
	}
	if err := s.begin(w, r, flow, ""); err != nil {
		s.fail(w, r, flow, err)
	}
}

// begin binds the trip to this browser (RFC 9700 §4.7): the PKCE verifier lives
// in a cookie only, and the ticket cannot be found without it. Each trip has its
// own cookie, so that several can run at once.
func (s *Server) begin(w http.ResponseWriter, r *http.Request, flow, payload string) error {
	state, verifier := flow+"."+token.NewSecret(), token.NewSecret()
	if err := s.Store.PutTicket(r.Context(), boundTicket(store.PendingSignIn, state, verifier), payload, time.Now().Add(tripTTL)); err != nil {
		return err
	}
	s.Pages.SetCookie(w, cookieFor("state", state), verifier, tripTTL)
	to := s.GitHub.AuthorizeURL(s.Scopes, state, verifier)
	if s.Pages.Cookie(r, refusedCookie) != "" {
		s.Pages.DeleteCookie(w, refusedCookie)
		to += github.PickAccount
	}
	pages.Redirect(w, r, to)
	return nil
}

// boundTicket names a ticket by a value from a URL and one from a cookie.
func boundTicket(kind store.TicketKind, inURL, inCookie string) store.Ticket {
	return store.Ticket{Kind: kind, ID: store.Hash(store.Hash(inURL) + inCookie)}
}

// takeTicket spends a ticket. No rate limit stands before it, since its trip was counted
// when it began. It looks first, so that made-up tickets never queue for the writer.
func (s *Server) takeTicket(ctx context.Context, t store.Ticket, data any) error {
	if err := s.Store.ReadTicket(ctx, t, data); err != nil {
		return err
	}
	return s.Store.TakeTicket(ctx, t, data)
}

// cookieFor names the cookie that goes with a value in a URL.
func cookieFor(kind, inURL string) string { return kind + "_" + store.Hash(inURL)[:12] }

// resume ends the trip that this browser began with that state, so that it works once.
func (s *Server) resume(w http.ResponseWriter, r *http.Request, state string) (payload, verifier string, err error) {
	if state == "" {
		return "", "", refusal.New(refusal.Malformed, "missing_state", "GitHub's reply is missing the state parameter. Start the sign-in again.")
	}
	verifier = s.Pages.Cookie(r, cookieFor("state", state))
	err = s.takeTicket(r.Context(), boundTicket(store.PendingSignIn, state, verifier), &payload)
	if errors.Is(err, store.ErrNotFound) {
		return "", "", s.Failures.Charge(r.Context(), refusal.New(refusal.Malformed, "bad_state", "This sign-in has expired, was already used, or was started in another browser. Start it again, with cookies allowed."))
	}
	if err != nil {
		return "", "", err
	}
	s.Pages.DeleteCookie(w, cookieFor("state", state))
	return payload, verifier, nil
}
