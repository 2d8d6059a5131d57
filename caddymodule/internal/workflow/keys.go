package workflow

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	// Keys are fetched again after keysFresh, and serve until keysUsable while that fails.
	keysFresh, keysUsable = 10 * time.Minute, 24 * time.Hour
	// unknownKeyPause bounds the fetches that anybody can cause by making a key ID up.
	unknownKeyPause = 30 * time.Second
)

// Keys holds the public keys of the Actions issuer. They are first fetched for the first job.
type Keys struct {
	issuer string
	github *github.Client

	mu   sync.Mutex // guards the fields below, and lets one caller fetch
	keys token.ForeignKeys
	// fetchedAt is the last fetch that worked, and triedAt the last of all, which ended in failure.
	fetchedAt, triedAt time.Time
	failure            error
	// missedAt is the last fetch for an unknown key.
	missedAt time.Time
}

// NewKeys returns the keys of an issuer. It makes no call.
func NewKeys(issuer string, client *github.Client) *Keys {
	return &Keys{issuer: issuer, github: client}
}

// verify returns the payload of a JWT that the issuer has signed.
func (k *Keys) verify(ctx context.Context, jwt *token.Foreign) ([]byte, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	due := time.Since(k.fetchedAt) >= keysFresh && time.Since(k.triedAt) >= failurePause
	if due {
		k.fetch(ctx)
	}
	if time.Since(k.fetchedAt) >= keysUsable {
		return nil, k.unavailable()
	}
	payload, err := jwt.Verify(k.keys)
	if errors.Is(err, token.ErrUnknownKey) && !due && time.Since(k.missedAt) >= unknownKeyPause {
		k.fetch(ctx)
		k.missedAt = time.Now()
		payload, err = jwt.Verify(k.keys)
	}
	switch {
	case errors.Is(err, token.ErrUnknownKey) && k.failure != nil:
		return nil, k.unavailable()
	case errors.Is(err, token.ErrUnknownKey):
		return nil, refuse("bad_assertion", "The assertion is signed with a key that GitHub Actions does not publish. If GitHub has just changed keys, try again in %s.", unknownKeyPause)
	case err != nil:
		return nil, badAssertion(err)
	}
	return payload, nil
}

func (k *Keys) unavailable() error {
	return refusal.Down("actions_keys_down", "The key set of GitHub Actions", k.failure)
}

func (k *Keys) fetch(ctx context.Context) {
	keys, err := k.download(context.WithoutCancel(ctx))
	k.triedAt, k.failure = time.Now(), err
	if err == nil {
		k.keys, k.fetchedAt = keys, k.triedAt
	}
}

func (k *Keys) download(ctx context.Context) (token.ForeignKeys, error) {
	address, err := k.github.ActionsKeysURL(ctx, k.issuer)
	if err != nil {
		return nil, err
	}
	set, err := k.github.ActionsDocument(ctx, address)
	if err != nil {
		return nil, err
	}
	keys, err := token.ParseForeignKeys(set)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	return keys, nil
}
