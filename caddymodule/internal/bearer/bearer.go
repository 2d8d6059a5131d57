// Package bearer finds out whom a request's bearer stands for.
package bearer

import (
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// errNext means that a bearer is not of the kind that was tried.
var errNext = errors.New("not this kind of bearer")

// Chain tries the kinds of bearer in order.
type Chain struct {
	Issuer string
	// Keys are the automation keys, by their SHA-256.
	Keys               map[[sha256.Size]byte]Key
	AcceptGitHubTokens bool

	Keyring  *token.Keyring
	Verified *Verified
	Store    *store.Store
	Members  *membership.Service
	Limiter  *throttle.Limiter
	Metrics  *audit.Metrics
}

// Identify fills in caller from the Authorization header. A token in the query
// or the body is never looked at. A refused JWT of ours still names its caller.
func (c *Chain) Identify(ctx context.Context, h http.Header, caller *membership.Caller, now time.Time) (err error) {
	caller.Bearer, err = parse(h["Authorization"])
	if err != nil {
		return err
	}
	// A replica that has lost touch with the database may have missed a revocation.
	if err := c.Store.Current(now); err != nil {
		return err
	}
	caller.Digest = digest(caller.Bearer)
	for _, try := range [...]func(*Chain, context.Context, *membership.Caller, time.Time) error{
		(*Chain).automationKey,
		(*Chain).ourJWT,
		(*Chain).gitHubToken,
	} {
		if err := try(c, ctx, caller, now); !errors.Is(err, errNext) {
			return err
		}
	}
	return c.Limiter.Charge(ctx, unknown())
}

// Confirm checks that a caller who was identified earlier, perhaps under another
// config, still would be, but for a JWT's expiry.
func (c *Chain) Confirm(ctx context.Context, caller *membership.Caller, now time.Time) (err error) {
	if err := c.Store.Current(now); err != nil {
		return err
	}
	switch caller.Kind {
	case access.AutomationKey:
		err = c.automationKey(ctx, caller, now)
		if errors.Is(err, errNext) {
			return unknown()
		}
	case access.GitHubToken:
		if !c.AcceptGitHubTokens {
			return unknown()
		}
		if !c.Members.RecallToken(caller) {
			err = c.Members.LookUpToken(ctx, caller)
		}
	default:
		err = c.checkRevocation(ctx, caller.Claims)
	}
	return err
}

// NoteUse records when a grant was last used.
func (c *Chain) NoteUse(caller *membership.Caller, now time.Time) {
	if caller.Kind == access.OAuth {
		c.Store.NoteUse(caller.Claims.GrantID, now)
	}
}

// parse reads the header of RFC 6750 §2.1. Another scheme counts as no bearer.
func parse(values []string) (string, error) {
	if len(values) > 1 {
		return "", refusal.New(refusal.Malformed, "two_bearers", "The request has more than one Authorization header. Send one.")
	}
	if len(values) == 1 {
		scheme, credential, _ := strings.Cut(values[0], " ")
		credential = strings.Trim(credential, " \t")
		if credential != "" && strings.EqualFold(scheme, "Bearer") {
			if len(credential) > token.MaxLength {
				return "", refusal.New(refusal.Malformed, "bearer_too_long", "The bearer is longer than %d bytes, so it is none of ours. Send the token alone.", token.MaxLength)
			}
			return credential, nil
		}
	}
	return "", refusal.New(refusal.Anonymous, "no_bearer", "Bearer token required")
}

// digest copies a bearer of the usual length to the stack. On the heap, the copy of
// a JWT would double the memory that the gate allocates for a request.
func digest(bearer string) [sha256.Size]byte {
	var buffer [1280]byte
	return sha256.Sum256(append(buffer[:0], bearer...))
}

func (c *Chain) gitHubToken(ctx context.Context, caller *membership.Caller, _ time.Time) error {
	if !github.IsToken(caller.Bearer) {
		return errNext
	}
	if !c.AcceptGitHubTokens {
		return refusal.New(refusal.InvalidToken, "github_tokens_off", "This gateway does not take GitHub tokens as bearers. Sign in with OAuth or use an automation key, or ask the operator to add accept_github_tokens.")
	}
	if c.Members.RecallToken(caller) {
		c.Metrics.TokenCacheHit()
		return nil
	}
	c.Metrics.TokenCacheMiss()
	// The look-up is paid for in advance, so that a burst of junk cannot reach GitHub.
	if err := c.Limiter.Take(ctx); err != nil {
		return err
	}
	err := c.Members.LookUpToken(ctx, caller)
	if err == nil || refusal.Is(err, refusal.Unavailable) {
		c.Limiter.Refund(ctx)
	}
	return err
}

func unknown() error {
	return refusal.New(refusal.InvalidToken, "unknown_bearer", "The bearer is not a valid automation key or token of this gateway. Sign in again, or check the key.")
}
