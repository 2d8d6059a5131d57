package github

import (
	"fmt"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// AppFault is a reason why GitHub does not answer the app about an org. It says
// nothing about any user. Its value is the cause of the refusal that holds it.
type AppFault string

// The faults, for errors.Is.
const (
	ErrAppKeyRefused      AppFault = "github_app_key_refused"
	ErrAppNotInstalled    AppFault = "github_app_not_installed"
	ErrAppSuspended       AppFault = "github_app_suspended"
	ErrAppLacksPermission AppFault = "github_app_lacks_permission"
	ErrAppForbidden       AppFault = "github_app_forbidden"
	ErrAppOrgChanged      AppFault = "github_app_org_changed"
	ErrAppQuotaSpent      AppFault = "github_app_quota"
)

func (f AppFault) Error() string { return string(f) }

// AppError is an AppFault in one org, in words for the operator.
type AppError struct {
	Fault        AppFault
	Problem, Fix string
}

func (e *AppError) Error() string { return e.Problem + ". " + e.Fix }
func (e *AppError) Unwrap() error { return e.Fault }

// in returns the refusal for a fault in an org. It holds an AppError.
func (f AppFault) in(org string) error {
	e := &AppError{Fault: f}
	switch f {
	case ErrAppKeyRefused:
		e.Problem, e.Fix = "GitHub refuses the app's private key", "Check that private_key is a current key of the GitHub App with this client ID, and that this machine's clock is right."
	case ErrAppNotInstalled:
		e.Problem, e.Fix = "the GitHub App is not installed on "+org, "Have an owner install it there, or put the organization's current name in the config."
	case ErrAppSuspended:
		e.Problem, e.Fix = "the GitHub App is suspended on "+org, "Have an owner unsuspend it in the organization's settings, under GitHub Apps."
	case ErrAppLacksPermission:
		e.Problem, e.Fix = "the GitHub App may not read the members of "+org, "Give it the organization permission Members: read, and have an owner accept that."
	case ErrAppForbidden:
		e.Problem, e.Fix = "GitHub refuses the app's calls about "+org, "Ask an owner whether an IP allow list blocks the gateway's outbound address."
	case ErrAppQuotaSpent:
		e.Problem, e.Fix = "the gateway has spent its half of the app's hourly quota on "+org, "Raise recheck, or have the users of keys and workflows sign in once."
	case ErrAppOrgChanged:
		e.Problem, e.Fix = "the name "+org+" now belongs to another GitHub organization than the one this gateway knows", "Put the organization's current name in the config."
	}
	return &refusal.Error{Kind: refusal.Unavailable, Cause: string(f), Err: e,
		Description: fmt.Sprintf("Membership cannot be checked right now, because %s. Keep your tokens, and tell the gateway's operator.", e.Problem)}
}
