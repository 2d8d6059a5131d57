package signin

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// fail ends a trip where its flow began. An OAuth client cannot be told, since
// without the ticket its redirect URI is not known.
func (s *Server) fail(w http.ResponseWriter, r *http.Request, flow string, err error) {
	reason := refusal.From(err).Description
	switch {
	case flow == flowMCP, refusal.Is(err, refusal.Throttled):
		s.Pages.Error(w, err)
	case flow == flowAccount:
		// Sealed, so that nobody can put their own words on our page with a link.
		pages.Redirect(w, r, AccountPath+"?error="+s.Keyring.Seal("account error", reason))
	case flow == flowWeb, s.HasWebApp:
		pages.Redirect(w, r, "/?auth=error&"+pages.Query(url.Values{"reason": {reason}}))
	default:
		s.Pages.Error(w, err)
	}
}

// causeDenied is the user's own no, which needs no explaining to them.
const causeDenied = "denied_at_github"

// explainGitHub turns one of GitHub's OAuth errors into a refusal.
func explainGitHub(err error) error {
	code, ok := errors.AsType[github.OAuthError](err)
	if !ok {
		return err
	}
	next := "Start the sign-in again."
	switch code {
	case "access_denied":
		return refusal.New(refusal.Refused, causeDenied, "The sign-in was denied at GitHub. Start it again and authorize the app to go on.")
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
