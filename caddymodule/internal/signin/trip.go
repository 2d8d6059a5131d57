package signin

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// CallbackPath is where GitHub sends the browser back, in every flow.
const CallbackPath = "/auth/github/callback"

const (
	tripTTL       = 10 * time.Minute
	refusedCookie = "refused"
	// badCodeFine keeps one address with made-up codes from using up the 2,000 token
	// requests an hour that GitHub allows the whole app.
	badCodeFine = 30
)

// A flow's name starts its state, so that even an expired trip ends in the right place.
const (
	flowMCP     = "mcp"
	flowWeb     = "web"
	flowAccount = "account"
)

// Finisher ends a trip with its payload, and GitHub's token or the failure. It
// returns where the browser goes next, if anywhere, and the refusal, if any.
type Finisher func(ctx context.Context, payload string, t github.Token, failure error) (next string, err error)

// BeginMCP sends a browser to GitHub on behalf of an OAuth client.
func (s *Server) BeginMCP(w http.ResponseWriter, r *http.Request, payload string) error {
	return s.begin(w, r, flowMCP, payload)
}

// beginOwn starts a flow that ends on this site.
func (s *Server) beginOwn(w http.ResponseWriter, r *http.Request, flow string) {
	if s.Pages.SentToIssuer(w, r) {
		return
	}
	err := s.Limiter.Take(r.Context())
	if err == nil {
		err = s.begin(w, r, flow, "")
	}
	if err != nil {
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

func cookieFor(kind, inURL string) string { return kind + "_" + store.Hash(inURL)[:12] }

// Callback receives the browser back from GitHub.
func (s *Server) Callback(w http.ResponseWriter, r *http.Request) {
	if s.Pages.SentToIssuer(w, r) {
		return
	}
	query := r.URL.Query()
	state := query.Get("state")
	flow, _, _ := strings.Cut(state, ".")
	payload, verifier, err := s.resume(w, r, state)
	if err != nil {
		s.fail(w, r, flow, err)
		return
	}
	granted, err := s.exchange(r.Context(), query, verifier)
	if err != nil {
		s.Audit.Record(r.Context(), audit.Event{Name: "sign_in", Err: err})
	}
	var next string
	switch {
	case flow == flowMCP:
		next, err = s.FinishMCP(r.Context(), payload, granted, err)
	case err == nil && flow == flowAccount:
		next, err = s.finishAccount(w, r, granted)
	case err == nil:
		next, err = s.finishWeb(w, r, granted)
	}
	// Somebody who was refused gets to choose another account next time.
	if refusal.Is(err, refusal.Refused) {
		s.Pages.SetCookie(w, refusedCookie, "1", tripTTL)
	}
	if next == "" {
		s.fail(w, r, flow, err)
		return
	}
	pages.Redirect(w, r, next)
}

// fail ends a trip where its flow began. An OAuth client cannot be told, since
// without the ticket its redirect URI is not known.
func (s *Server) fail(w http.ResponseWriter, r *http.Request, flow string, err error) {
	switch {
	case flow == flowMCP, refusal.Is(err, refusal.Throttled):
		s.Pages.Error(w, err)
	case flow == flowAccount:
		s.failAccount(w, r, err)
	case flow == flowWeb, s.HasWebApp:
		failWeb(w, r, err)
	default:
		s.Pages.Error(w, err)
	}
}

// resume spends the trip's ticket.
func (s *Server) resume(w http.ResponseWriter, r *http.Request, state string) (payload, verifier string, err error) {
	if state == "" {
		return "", "", refusal.New(refusal.Malformed, "missing_state", "GitHub's reply is missing the state parameter. Start the sign-in again.")
	}
	if err := s.Limiter.Take(r.Context()); err != nil {
		return "", "", err
	}
	verifier = s.Pages.Cookie(r, cookieFor("state", state))
	err = s.Store.TakeTicket(r.Context(), boundTicket(store.PendingSignIn, state, verifier), &payload)
	if errors.Is(err, store.ErrNotFound) {
		return "", "", refusal.New(refusal.Malformed, "bad_state", "This sign-in has expired, was already used, or was started in another browser. Start it again, with cookies allowed.")
	}
	if err == nil {
		s.Limiter.Refund(r.Context()) // The trip was paid for when it began.
		s.Pages.DeleteCookie(w, cookieFor("state", state))
	}
	return payload, verifier, err
}

func (s *Server) exchange(ctx context.Context, query url.Values, verifier string) (github.Token, error) {
	if code := query.Get("error"); code != "" {
		return github.Token{}, explainGitHub(github.ErrorCode(code))
	}
	if query.Get("code") == "" {
		return github.Token{}, refusal.New(refusal.Malformed, "missing_code", "GitHub's reply is missing the code parameter. Start the sign-in again.")
	}
	granted, err := s.GitHub.Exchange(ctx, query.Get("code"), verifier)
	if _, rejected := errors.AsType[github.OAuthError](err); rejected {
		s.Limiter.Fine(ctx, badCodeFine)
	}
	return granted, explainGitHub(err)
}

// explainGitHub turns one of GitHub's OAuth errors into a refusal.
func explainGitHub(err error) error {
	code, ok := errors.AsType[github.OAuthError](err)
	if !ok {
		return err
	}
	next := "Start the sign-in again."
	switch code {
	case "access_denied":
		return refusal.New(refusal.Refused, "denied_at_github", "The sign-in was denied at GitHub. Start it again and authorize the app to go on.")
	case "unverified_user_email":
		return refusal.New(refusal.Refused, "unverified_email", "GitHub wants your primary email address verified first. Verify it, then sign in again.")
	case "incorrect_client_credentials":
		next = "Ask the operator to check the client ID and secret in the gateway's github line."
	case "redirect_uri_mismatch":
		next = "Ask the operator to set the GitHub app's callback URL to this gateway's " + CallbackPath + "."
	case "application_suspended":
		next = "Ask the operator to contact GitHub about the suspended app."
	case "device_flow_disabled":
		next = "Ask the operator to enable the device flow in the GitHub app's settings."
	}
	failed := refusal.New(refusal.BadUpstream, "github_exchange_failed", "The exchange with GitHub failed (%s). %s", string(code), next)
	failed.Code = "server_error"
	return failed
}
