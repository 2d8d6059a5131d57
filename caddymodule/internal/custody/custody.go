// Package custody keeps each user's one GitHub token: it stores, refreshes and
// erases it. The token is in the secrets store, under a version that the user's
// record names, so that every replica can tell a copy that is out of date.
//
// Whether a token is lost is not decided here: see package membership.
package custody

import (
	"context"
	"encoding/base32"
	"errors"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/outage"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const maxCachedTokens = 150_000

var (
	// ErrNoToken means that the user's record names no GitHub token.
	ErrNoToken = errors.New("the user has no GitHub token")
	// ErrRejected means that GitHub takes neither the token nor its refresh token.
	ErrRejected = errors.New("GitHub refuses the user's token")
)

// Store is the part of the database that a Keeper uses.
type Store interface {
	ReloadUser(ctx context.Context, id int64) (*access.Record, error)
	ClaimTicket(ctx context.Context, t store.Ticket, data any, expires time.Time) error
	ReleaseTicket(ctx context.Context, t store.Ticket, data any) error
}

// Keeper holds users' GitHub tokens.
type Keeper struct {
	Store   Store
	Secrets *secrets.Store
	GitHub  *github.Client
	Memory  *Memory
	// NoteRefresh puts on the user's record that a refresh has brought that version.
	NoteRefresh func(ctx context.Context, userID, version int64) error
	// Missing follows whether the secrets store has the tokens that the records name.
	Missing *outage.Tracker
}

// Token is a user's token as it is stored. One from before versions has version 0.
type Token struct {
	github.Token
	Version int64 `json:"version,omitempty"`
}

// Memory is what a Keeper hands on to its successor at a config reload.
type Memory struct {
	cache    *lru.Cache[int64, Token]
	flights  singleflight.Group
	lastMiss atomic.Pointer[miss]

	mu sync.Mutex // guards the fields below
	// unsaved has the refreshed tokens that the stores have not taken yet. GitHub
	// has ended the old ones, so these copies are all there is.
	unsaved    map[int64]Token
	refreshing int
}

// NewMemory returns an empty Memory.
func NewMemory() *Memory {
	cache, _ := lru.New[int64, Token](maxCachedTokens) // Fails only for a size below 1.
	return &Memory{cache: cache, unsaved: map[int64]Token{}}
}

func secretName(userID int64) string {
	id := base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(strconv.AppendInt(nil, userID, 10))
	return "ghtok-user--" + strings.ToLower(id)
}

// Save stores t as the user's token, and has commit put its version on record.
func (k *Keeper) Save(ctx context.Context, userID int64, t github.Token, commit func(version int64) error) error {
	save := func() error {
		u, err := k.Store.ReloadUser(ctx, userID)
		if err != nil {
			return err
		}
		// The next version may be that of a refreshed token which is not on record yet.
		saved := Token{t, u.TokenVersion + 2}
		if err := k.Secrets.Put(ctx, secretName(userID), saved); err != nil {
			return err
		}
		if err := commit(saved.Version); err != nil {
			return err
		}
		// What was just written is used, not read back: a vault's reads can lag.
		k.Memory.cache.Add(userID, saved)
		return nil
	}
	// The lease keeps a refresh under way from overwriting this token. One that a
	// crashed replica left behind is no reason to fail a sign-in.
	err := k.withLease(ctx, userID, save)
	if errors.Is(err, errBusy) {
		return save()
	}
	return err
}

// Erase deletes the user's token, and then calls commit. It returns the access
// token, if there was one, for the caller to revoke at GitHub. It does so with an
// error too: an erasure whose reply was lost may have happened, and then a retry
// would find nothing to revoke.
func (k *Keeper) Erase(ctx context.Context, userID int64, commit func() error) (erased string, err error) {
	// The lease keeps a refresh under way from storing its result afterwards.
	err = k.withLease(ctx, userID, func() error {
		erased, err = k.newest(ctx, userID)
		if err != nil {
			return err
		}
		if err := k.delete(ctx, userID); err != nil {
			return err
		}
		return commit()
	})
	return erased, err
}

// EraseUnlinked deletes a token that the user's record has given up, unless they
// have signed in again. It first hands the access token to revoke, whose error stops it.
func (k *Keeper) EraseUnlinked(ctx context.Context, userID int64, revoke func(token string) error) error {
	return k.withLease(ctx, userID, func() error {
		u, err := k.Store.ReloadUser(ctx, userID)
		if err != nil || u.Link == access.Linked {
			return err
		}
		last, err := k.newest(ctx, userID)
		if err == nil && last != "" {
			err = revoke(last)
		}
		if err != nil {
			return err
		}
		return k.delete(ctx, userID)
	})
}

func (k *Keeper) delete(ctx context.Context, userID int64) error {
	if err := k.Secrets.Delete(ctx, secretName(userID)); err != nil {
		return err
	}
	k.Memory.cache.Remove(userID)
	k.Memory.dropUnsaved(userID)
	return nil
}
