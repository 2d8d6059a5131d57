package github

import (
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// A Kind sorts failures by what can be done about them.
type Kind int

// The kinds of [Error].
const (
	Failed      Kind = iota // a refusal or a nonsensical answer
	Unavailable             // an outage or a rate limit, which will pass
	BadToken                // the token has expired or was revoked
	NotFound                // missing, or hidden from this token
	SSORequired             // SAML keeps the token out of an org
	noCommits               // the repository exists and is empty
)

// An Error is a call that failed.
type Error struct {
	Kind Kind
	// Reason is meant for the user. It never quotes GitHub's body.
	Reason string
	// RetryAfter is how long GitHub asked us to wait, if it did.
	RetryAfter time.Duration
	// Cause is meant for the log, and may be nil.
	Cause error
}

func (e *Error) Error() string { return e.Reason }

func is(err error, kind Kind) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Kind == kind
}

// classify tells apart the unrelated failures that share 403 and 404.
func classify(resp *http.Response, message string) *Error {
	status := resp.StatusCode
	sso, needsSSO := strings.CutPrefix(resp.Header.Get("X-GitHub-SSO"), "required")
	switch {
	case status == http.StatusUnauthorized:
		return &Error{Kind: BadToken, Reason: "GitHub asks for a sign-in. Sign in with GitHub, then try again."}
	case needsSSO:
		where := "GitHub"
		if _, link, ok := strings.Cut(sso, "url="); ok {
			where = link
		}
		return &Error{Kind: SSORequired, Reason: "The organization requires SAML single sign-on. Authorize it at " + where + " and sign in again."}
	case status == http.StatusNotFound && strings.Contains(message, "repository is empty"):
		return &Error{Kind: noCommits, Reason: "The repository is empty."}
	case status == http.StatusNotFound:
		return &Error{Kind: NotFound, Reason: "GitHub has nothing under that name that you may see."}
	case status == http.StatusTooManyRequests, status == http.StatusForbidden && strings.Contains(message, "rate limit"):
		return &Error{Kind: Unavailable, Reason: "GitHub's rate limit was reached. Try again later.", RetryAfter: retryAfter(resp.Header)}
	case strings.Contains(message, "OAuth App access restrictions"):
		return &Error{Kind: Failed, Reason: "The organization has not approved this application. Ask one of its owners to approve it."}
	case status == http.StatusForbidden:
		return &Error{Kind: Failed, Reason: "GitHub refused access. Sign in again, and grant access to your organizations and repositories."}
	case status >= http.StatusInternalServerError:
		return &Error{Kind: Unavailable, Reason: "GitHub is not available (status " + strconv.Itoa(status) + "). Try again shortly."}
	default:
		return &Error{Kind: Failed, Reason: "GitHub gave an unexpected answer (status " + strconv.Itoa(status) + ")."}
	}
}

func retryAfter(header http.Header) time.Duration {
	if seconds, err := strconv.Atoi(header.Get("Retry-After")); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if reset, err := strconv.ParseInt(header.Get("X-RateLimit-Reset"), 10, 64); err == nil && header.Get("X-RateLimit-Remaining") == "0" {
		return time.Until(time.Unix(reset, 0))
	}
	return time.Minute
}
