package signin

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// RejectedCodesFor returns how many codes of one address GitHub may reject, for a
// rate limit of that many requests. It is few, so that made-up codes cannot use up
// the 2,000 token requests an hour that GitHub allows the whole app.
func RejectedCodesFor(requests int) int { return max(requests/30, 3) }

// Callback receives the browser back from GitHub.
func (s *Server) Callback(w http.ResponseWriter, r *http.Request) {
	if !s.Pages.AtIssuer(r) {
		s.Pages.RedirectToIssuer(w, r)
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
	granted, err := s.redeemGitHubCode(r.Context(), query, verifier)
	if err != nil {
		s.Audit.Record(r.Context(), audit.Event{Name: "sign_in", Err: err})
	}
	var next string
	switch {
	case flow == flowMCP: // The client hears of a failure too.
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
	switch {
	case next == "":
		s.fail(w, r, flow, err)
	case flow == flowMCP && err != nil && refusal.From(err).Cause != causeDenied:
		s.Pages.SendBack(w, r, err, next)
	default:
		pages.Redirect(w, r, next)
	}
}

// redeemGitHubCode trades the code in GitHub's redirect for the user's GitHub token.
func (s *Server) redeemGitHubCode(ctx context.Context, query url.Values, verifier string) (github.Token, error) {
	if code := query.Get("error"); code != "" {
		return github.Token{}, explainGitHub(github.ErrorCode(code))
	}
	if query.Get("code") == "" {
		return github.Token{}, refusal.New(refusal.Malformed, "missing_code", "GitHub's reply is missing the code parameter. Start the sign-in again.")
	}
	if err := s.RejectedCodes.Check(ctx); err != nil {
		return github.Token{}, err
	}
	granted, err := s.GitHub.Exchange(ctx, query.Get("code"), verifier)
	if _, rejected := errors.AsType[github.OAuthError](err); rejected {
		s.RejectedCodes.Penalize(ctx, 1)
	}
	return granted, explainGitHub(err)
}
