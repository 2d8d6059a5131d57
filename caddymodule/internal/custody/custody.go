// Package custody keeps each user's one GitHub token: it stores, refreshes and
// erases it. The token is in the secrets store; the SQL store only says whether
// there is one, and counts its changes so that every replica's cache can tell.
package custody

import (
	"cmp"
	"context"
	"encoding/base32"
	"errors"
	"strconv"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const maxCachedTokens = 150_000

// ErrNoToken means that the user has no working GitHub token on record.
var ErrNoToken = errors.New("the user has no GitHub token")

// Keeper holds users' GitHub tokens.
type Keeper struct {
	store   *store.Store
	secrets *secrets.Store
	github  *github.Client
	cache   *lru.Cache[int64, held]
	flights singleflight.Group
}

type held struct {
	github.Token
	version int64
	// unsaved marks a refreshed token that the stores have not taken yet. GitHub
	// has ended the old one, so this copy is all there is.
	unsaved bool
}

// New returns a Keeper.
func New(st *store.Store, sec *secrets.Store, gh *github.Client) *Keeper {
	cache, _ := lru.New[int64, held](maxCachedTokens) // Fails only for a size below 1.
	return &Keeper{store: st, secrets: sec, github: gh, cache: cache}
}

func secretName(userID int64) string {
	id := base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(strconv.AppendInt(nil, userID, 10))
	return "ghtok-user--" + strings.ToLower(id)
}

// Save makes t the user's token, and records the proof that came with it.
func (k *Keeper) Save(ctx context.Context, userID int64, t github.Token, proof store.Proof) (saved *store.User, err error) {
	ctx = context.WithoutCancel(ctx)
	save := func() error {
		if err := k.secrets.Put(ctx, secretName(userID), t); err != nil {
			return err
		}
		saved, err = k.store.UpdateUser(ctx, userID, func(u *store.User) {
			u.Link, u.SignedOutAt, u.Proof = store.Linked, time.Time{}, u.Proof.Merge(proof)
			u.TokenVersion++
		})
		return err
	}
	// The lease keeps a refresh under way from overwriting this token. One that a
	// crashed replica left behind is no reason to fail a sign-in.
	if err = k.withLease(ctx, userID, save); errors.Is(err, errBusy) {
		err = save()
	}
	return saved, err
}

// Token returns the user's access token, refreshed if it is about to expire, or
// ErrNoToken. A token that is in memory and current costs no call.
func (k *Keeper) Token(ctx context.Context, u *store.User) (string, error) {
	if u.Link != store.Linked {
		return "", ErrNoToken
	}
	if h, ok := k.cache.Get(u.ID); ok && h.version >= u.TokenVersion && !h.unsaved && !due(h.Token) {
		return h.Access, nil
	}
	return k.Replace(ctx, u.ID, "")
}

// Replace is Token for a caller whose token GitHub has just rejected. If no
// better one can be had, it records the loss and returns ErrNoToken.
func (k *Keeper) Replace(ctx context.Context, userID int64, rejected string) (string, error) {
	// The flight outlives its caller: a refresh that is dropped halfway loses the token.
	flight := k.flights.DoChan(secretName(userID)+rejected, func() (any, error) {
		return k.obtain(context.WithoutCancel(ctx), userID, rejected)
	})
	select {
	case result := <-flight:
		return result.Val.(string), result.Err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// Discard records that GitHub rejects even a token that it has just refreshed.
// It returns ErrNoToken unless that fails.
func (k *Keeper) Discard(ctx context.Context, userID int64, rejected string) error {
	return k.withLease(ctx, userID, func() error {
		h, err := k.read(ctx, userID)
		if err == nil && h.Access == rejected {
			err = k.lose(ctx, userID, h)
		}
		return cmp.Or(err, ErrNoToken)
	})
}

// read returns the token on record, whether or not it still works.
func (k *Keeper) read(ctx context.Context, userID int64) (held, error) {
	u, err := k.store.ReloadUser(ctx, userID)
	if err != nil {
		return held{}, err
	}
	if u.Link != store.Linked {
		return held{}, ErrNoToken
	}
	if h, ok := k.cache.Get(userID); ok && h.unsaved && h.version == u.TokenVersion {
		return h, nil
	}
	h := held{version: u.TokenVersion}
	err = k.secrets.Get(ctx, secretName(userID), &h.Token)
	if errors.Is(err, secrets.ErrNotFound) {
		return h, k.lose(ctx, userID, h)
	}
	return h, err
}

// lose records that h no longer works, unless a sign-in has replaced it.
func (k *Keeper) lose(ctx context.Context, userID int64, h held) error {
	u, err := k.store.UpdateUser(ctx, userID, func(u *store.User) {
		if u.TokenVersion == h.version {
			u.Link = store.Lost
			u.TokenVersion++
			u.SessionEpoch++
		}
	})
	if err != nil {
		return err
	}
	k.cache.Remove(userID)
	var stored github.Token
	if u.Link == store.Lost && k.secrets.Get(ctx, secretName(userID), &stored) == nil && stored.Access == h.Access {
		_ = k.secrets.Delete(ctx, secretName(userID)) // A dead token that stays behind does no harm.
	}
	return ErrNoToken
}
