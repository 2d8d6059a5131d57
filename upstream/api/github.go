package api

import (
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/orglatch/orglatch/upstream/api/internal/github"
)

// GitHubAPIURL returns the REST base of the GitHub whose pages are at webURL:
// github.com, which an empty URL means too, a ghe.com tenant or an Enterprise Server.
func GitHubAPIURL(webURL string) string {
	webURL = strings.TrimRight(webURL, "/")
	u, err := url.Parse(strings.ToLower(webURL))
	switch {
	case err != nil:
		return webURL // Open reports it.
	case webURL == "", u.Host == "github.com", u.Host == "www.github.com":
		return "https://api.github.com"
	case strings.HasSuffix(u.Host, ".ghe.com"):
		return "https://api." + u.Host
	default:
		return webURL + "/api/v3"
	}
}

// githubToken returns what the gateway's pass_github_token handed on, or "".
// It is no field of caller, so that nothing that prints a caller can show it.
func githubToken(r *http.Request) string { return r.Header.Get("X-Forwarded-Access-Token") }

func (s *Server) listAccounts(w http.ResponseWriter, r *http.Request, _ caller) error {
	if githubToken(r) == "" {
		return signInRequired(w)
	}
	accounts, err := s.github.Accounts(r.Context(), githubToken(r))
	if err != nil {
		return githubRefusal(w, r, err)
	}
	writeJSON(w, http.StatusOK, accounts)
	return nil
}

func (s *Server) listRepositories(w http.ResponseWriter, r *http.Request, _ caller) error {
	account := r.URL.Query().Get("account")
	if account != "" && !github.IsLogin(account) {
		return badInput("account", "The account must be the login of a user or an organization.")
	}
	if githubToken(r) == "" {
		return signInRequired(w)
	}
	repos, err := s.github.Repositories(r.Context(), githubToken(r), account)
	if err != nil {
		return githubRefusal(w, r, err)
	}
	writeJSON(w, http.StatusOK, repos)
	return nil
}

func signInRequired(w http.ResponseWriter) error {
	// No invalid_token: the caller's bearer is good, and must not be thrown away.
	w.Header().Set("WWW-Authenticate", "Bearer")
	return &refusal{
		status:      http.StatusUnauthorized,
		Code:        "github_sign_in_required",
		Description: "Your GitHub account is not connected. Sign in with GitHub, then try again.",
	}
}

// githubRefusal is the one place where GitHub's failures become ours.
func githubRefusal(w http.ResponseWriter, r *http.Request, err error) error {
	failure, ok := errors.AsType[*github.Error](err)
	if !ok || r.Context().Err() != nil {
		return err
	}
	logCause(failure)
	switch failure.Kind {
	case github.BadToken:
		return signInRequired(w)
	case github.NotFound:
		return &refusal{status: http.StatusNotFound, Code: "not_found", Description: failure.Reason}
	case github.SSORequired:
		return &refusal{status: http.StatusBadGateway, Code: "github_sso_required", Description: failure.Reason}
	case github.Unavailable:
		w.Header().Set("Retry-After", strconv.Itoa(int(max(failure.RetryAfter, 5*time.Second).Seconds())))
		return &refusal{status: http.StatusServiceUnavailable, Code: "github_unavailable", Description: failure.Reason}
	default:
		return &refusal{status: http.StatusBadGateway, Code: "github_error", Description: failure.Reason}
	}
}

// logCause gives the operator the detail that the user's reason leaves out.
func logCause(err error) {
	if failure, ok := errors.AsType[*github.Error](err); ok && failure.Cause != nil {
		slog.Warn("GitHub call failed", "error", failure.Cause)
	}
}
