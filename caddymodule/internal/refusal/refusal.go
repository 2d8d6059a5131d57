// Package refusal names the ways in which the gateway says no, and is the one
// place that turns them into HTTP.
package refusal

import (
	"errors"
	"fmt"
	"time"
)

// Kind decides how a refusal is answered.
type Kind int

// The kinds of refusal.
const (
	// Unavailable means that something needed to decide is down. It is never a
	// 401, which would make clients throw their tokens away.
	Unavailable Kind = iota
	// Anonymous means that no bearer came.
	Anonymous
	// InvalidToken means that the bearer is not one we accept here.
	InvalidToken
	// SignedOut means that a proof is needed and the user has no GitHub token.
	SignedOut
	// Refused means that the caller is known not to be allowed.
	Refused
	// Unproven means that GitHub would not say. It revokes nothing.
	Unproven
	// Malformed means that the request cannot be understood.
	Malformed
	// TooLarge means that the request is past a size limit.
	TooLarge
	// Throttled means that the caller's address is past its rate limit.
	Throttled
	// NotFound means that nothing is served there.
	NotFound
	// WrongMethod means that the route takes another method.
	WrongMethod
	// InvalidClient means that an OAuth client failed to authenticate.
	InvalidClient
	// BadUpstream means that the upstream's reply cannot be passed on.
	BadUpstream
)

// Error is a refusal with its reason.
type Error struct {
	Kind Kind
	// Cause is a short constant, fit for a metric's label.
	Cause string
	// Description tells the caller what happened and what to do next.
	Description string
	// Code replaces the kind's usual "error" value, where an RFC names another.
	Code string
	// RetryAfter replaces the usual wait of Unavailable and Throttled.
	RetryAfter time.Duration
	// Err is for the log only.
	Err error
}

func (e *Error) Error() string {
	if e.Err != nil {
		return e.Description + " (" + e.Err.Error() + ")"
	}
	return e.Description
}

func (e *Error) Unwrap() error { return e.Err }

// New returns a refusal whose description is formatted as by fmt.Sprintf.
func New(kind Kind, cause, format string, args ...any) *Error {
	return &Error{Kind: kind, Cause: cause, Description: fmt.Sprintf(format, args...)}
}

// OAuth returns a 400 with one of the error codes that the OAuth RFCs define.
func OAuth(code, format string, args ...any) *Error {
	e := New(Malformed, code, format, args...)
	e.Code = code
	return e
}

// Down reports that a dependency, such as "GitHub", failed with err.
func Down(cause, what string, err error) *Error {
	e := New(Unavailable, cause, "%s is unavailable, so this cannot be checked right now. Keep your tokens and try again shortly.", what)
	e.Err = err
	return e
}

// From returns the refusal in err. Any other error counts as an outage, so that
// an unforeseen failure lets nobody in and signs nobody out.
func From(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return Down("internal", "A part of the gateway", err)
}

// Is reports whether err is a refusal of that kind.
func Is(err error, kind Kind) bool {
	return err != nil && From(err).Kind == kind
}

// Cause returns the failure behind an outage, for an operator, to whom the advice
// for callers means nothing. Any other error comes back as it is.
func Cause(err error) error {
	if e, ok := errors.AsType[*Error](err); ok && e.Err != nil {
		return e.Err
	}
	return err
}
