package custody

import (
	"context"
	"errors"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
)

const (
	// A read that is out of date is tried again, with a pause that doubles.
	readAttempts   = 5
	firstReadPause = 50 * time.Millisecond
	// writeLag is how long after a write a secrets store may still not show it.
	writeLag = 10 * time.Second
)

// read returns the token that the user's record names, whether or not it still
// works. A secrets store that lacks it never makes it a lost token: the store may
// lag, another replica may be yet to save it, or a backup may bring it back.
func (k *Keeper) read(ctx context.Context, userID int64, rejected string) (Token, error) {
	pause := firstReadPause
	for attempt := 1; ; attempt++ {
		u, err := k.Store.ReloadUser(ctx, userID)
		if err != nil {
			return Token{}, err
		}
		if u.Link != access.Linked {
			return Token{}, ErrNoToken
		}
		// Behind a rejected copy, the secrets store may have a better one.
		if t, ok := k.Memory.current(u); ok && (t.Access != rejected || k.Memory.hasUnsaved(userID)) {
			return t, nil
		}

		var t Token
		err = k.Secrets.Get(ctx, secretName(userID), &t)
		switch {
		case err == nil && t.Version >= u.Proof.Token.Version:
			k.reportFound(userID)
			t.Version = u.TokenVersion
			return t, nil
		case err != nil && !errors.Is(err, secrets.ErrNotFound):
			return Token{}, err
		case attempt == readAttempts:
			k.reportMissing(userID)
			return Token{}, k.missingToken(u)
		}
		time.Sleep(pause)
		pause *= 2
	}
}

// wasJustSaved goes by the database's clock, as the dates in a record do.
func (k *Keeper) wasJustSaved(u *access.Record) bool {
	age := time.Since(time.UnixMilli(u.Proof.Token.SavedAt)) + k.Store.ClockOffset()
	return age.Abs() < writeLag
}

// missingToken is an outage while the token may still turn up. After that, only a
// 401 makes an MCP client bring its user to sign in.
func (k *Keeper) missingToken(u *access.Record) error {
	if k.wasJustSaved(u) {
		return refusal.New(refusal.Unavailable, "token_unsaved", "The gateway's secrets store does not have your newest GitHub token: it lags behind, or was restored from a backup. Keep your tokens and try again shortly, or sign in again.")
	}
	return refusal.New(refusal.SignedOut, "token_missing", "The gateway's secrets store no longer has your GitHub token: it went back in time, as when it is restored from a backup. Sign in again.")
}

// newest returns the latest access token that can be found for a user, or "".
func (k *Keeper) newest(ctx context.Context, userID int64) (string, error) {
	u, err := k.Store.ReloadUser(ctx, userID)
	if err != nil {
		return "", err
	}
	// A lagging read of another replica's write would leave the real token unrevoked.
	_, known := k.Memory.current(u)
	mayLag := !known && u.Link == access.Linked && k.wasJustSaved(u)
	var stored Token
	secrets.AwaitWrite(ctx, func() bool {
		err = k.Secrets.Get(ctx, secretName(userID), &stored)
		behind := errors.Is(err, secrets.ErrNotFound) || err == nil && stored.Version < u.Proof.Token.Version
		return !mayLag || !behind
	})
	absent := errors.Is(err, secrets.ErrNotFound)
	if err != nil && !absent {
		return "", err
	}
	cached, ok := k.Memory.cache.Peek(userID)
	if ok && cached.Version > stored.Version && (absent || stored.Version > 0) {
		return cached.Access, nil
	}
	return stored.Access, nil
}

// current returns this replica's copy of the token that a record names.
func (m *Memory) current(u *access.Record) (Token, bool) {
	if t, ok := m.cache.Get(u.ID); ok && t.Version >= u.TokenVersion {
		return t, true
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	t, ok := m.unsaved[u.ID]
	return t, ok && t.Version >= u.TokenVersion
}
