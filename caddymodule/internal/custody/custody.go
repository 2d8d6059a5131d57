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
	ClockOffset() time.Duration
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

// miss is a token that the secrets store was found to lack.
type miss struct {
	userID int64
	at     time.Time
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
