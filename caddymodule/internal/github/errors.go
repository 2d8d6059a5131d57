package github

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"regexp"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

var (
	// ErrBadToken means that GitHub does not accept the token.
	ErrBadToken = errors.New("GitHub does not accept the token")
	// ErrSuspended means that GitHub has suspended the token's account.
	ErrSuspended = errors.New("GitHub has suspended the account")
	// ErrNoSuchName means that GitHub shows no user or org of that name.
	ErrNoSuchName = errors.New("GitHub knows no such name")
	// ErrSilent is in the error of a call that got no answer, or a 5xx. Unlike a 4xx
	// or a rate limit, that is nothing that a user can bring about.
	ErrSilent = errors.New("GitHub does not answer")
)

// errNotGitHub is in the error of a reply that something in between must have sent.
var errNotGitHub = errors.New("the reply is not GitHub's")

func down(err error) *refusal.Error { return refusal.Down("github_down", "GitHub", err) }

func silent(err error) *refusal.Error { return down(fmt.Errorf("%w: %w", ErrSilent, err)) }

// unexpected is the error for a reply that proves nothing.
func (r *reply) unexpected() error {
	if r.status >= http.StatusInternalServerError {
		return silent(fmt.Errorf("status %d", r.status))
	}
	return down(fmt.Errorf("%w: it has status %d", errNotGitHub, r.status))
}

// reportHealth tells the tracker whether GitHub itself has failed.
func (c *Client) reportHealth(err error) {
	switch {
	case errors.Is(err, context.Canceled):
	case errors.Is(err, ErrSilent), errors.Is(err, errNotGitHub):
		c.opts.Outages.Report(err)
	default:
		c.opts.Outages.Report(nil)
	}
}

func secretRefused(err error) *refusal.Error {
	refused := refusal.New(refusal.Unavailable, "github_client_secret", "GitHub refuses this gateway's client secret, so your GitHub sign-in cannot be renewed. Keep your tokens, and ask the operator to put a current client secret in the github line.")
	refused.Err = err
	return refused
}

var addressInText = regexp.MustCompile(`\b(\d{1,3}\.){3}\d{1,3}\b|\b[0-9a-fA-F]{1,4}(:[0-9a-fA-F]{0,4}){2,7}`)

// blockedByPolicy explains a 403 for GET /user. That call needs no permission, so the
// cause is a policy such as Conditional Access or an IP allow list.
func (r *reply) blockedByPolicy() error {
	address := ""
	if parsed, err := netip.ParseAddr(addressInText.FindString(r.message())); err == nil {
		address = " (" + parsed.String() + ")"
	}
	return refusal.New(refusal.Unproven, "github_policy", "A policy at GitHub, such as Conditional Access or an IP allow list, refuses calls that this gateway makes for your account. Ask your GitHub administrator to allow the gateway's outbound IP address%s.", address)
}
