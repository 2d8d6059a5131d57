package custody

import (
	"context"
	"errors"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// refreshMargin leaves an upstream time to use the token that it is handed.
const refreshMargin = 5 * time.Minute

func (t Token) isDue() bool {
	return !t.Expires.IsZero() && time.Until(t.Expires) < min(refreshMargin, t.Expires.Sub(t.Issued)/3)
}

// Cached returns the user's token if it is in memory, and not about to expire.
func (k *Keeper) Cached(u *access.Record) (Token, bool) {
	t, ok := k.Memory.cache.Get(u.ID)
	return t, ok && u.Link == access.Linked && t.Version >= u.TokenVersion && !t.isDue()
}

// Token returns the user's token, refreshed if it is about to expire. With
// ErrRejected, it returns the one that could not be refreshed.
func (k *Keeper) Token(ctx context.Context, u *access.Record) (Token, error) {
	if u.Link != access.Linked {
		return Token{}, ErrNoToken
	}
	if t, ok := k.Cached(u); ok {
		return t, nil
	}
	return k.Replace(ctx, u.ID, "")
}

// Replace is Token for a caller whose access token GitHub has just rejected.
func (k *Keeper) Replace(ctx context.Context, userID int64, rejected string) (Token, error) {
	// The flight outlives its caller: a refresh that is dropped halfway loses the token.
	flight := k.Memory.flights.DoChan(secretName(userID)+rejected, func() (any, error) {
		return k.obtain(context.WithoutCancel(ctx), userID, rejected)
	})
	select {
	case result := <-flight:
		return result.Val.(Token), result.Err
	case <-ctx.Done():
		return Token{}, ctx.Err()
	}
}

// obtain returns a working token other than rejected.
func (k *Keeper) obtain(ctx context.Context, userID int64, rejected string) (Token, error) {
	usable := func(t Token) bool { return t.Access != rejected && !t.isDue() }
	t, err := k.read(ctx, userID, rejected)
	if err != nil {
		return Token{}, err
	}
	if usable(t) {
		k.Memory.cache.Add(userID, t)
		return t, nil
	}

	// A refresh ends both old tokens, so only one caller anywhere may make it.
	var next Token
	err = k.withLease(ctx, userID, func() (err error) {
		next, err = k.read(ctx, userID, rejected)
		if err == nil && !usable(next) {
			t = next
			next, err = k.refresh(ctx, userID, next)
		}
		return err
	})
	if err == nil {
		return next, nil
	}
	// If GitHub has not refreshed it, a token that has life left in it is still good.
	cause := refusal.From(err).Cause
	alive := t.Access != rejected && time.Now().Before(t.Expires)
	if alive && (cause == "github_down" || cause == "github_rate_limited" || cause == "github_client_secret" || cause == "token_busy") {
		return t, nil
	}
	return t, err
}

// refresh needs the lease. Once GitHub has answered, it does not fail.
func (k *Keeper) refresh(ctx context.Context, userID int64, old Token) (Token, error) {
	if old.Refresh == "" {
		return old, ErrRejected
	}
	k.Memory.countRefresh(1)
	defer k.Memory.countRefresh(-1)

	fresh, err := k.GitHub.Refresh(ctx, old.Refresh)
	if errors.Is(err, github.ErrBadToken) {
		return old, ErrRejected
	}
	if err != nil {
		return old, err
	}
	next := Token{fresh, old.Version + 1}
	k.Memory.addUnsaved(userID, next)
	_ = k.saveRefreshed(ctx, userID, next, k.Secrets.Put) // SaveUnsaved tries again.
	return next, nil
}
