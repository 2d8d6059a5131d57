package membership

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// lookupPause spares the anonymous quota, which is 60 calls an hour.
const lookupPause = time.Minute

type bindings interface {
	Binding(ctx context.Context, name string) (int64, error)
	Bind(ctx context.Context, name string, id int64) (int64, error)
}

// name is a login, an org or an org/team of the config.
type name struct{ kind, text string }

// The kinds of name, as the stored bindings spell them.
const (
	userName = "user"
	orgName  = "org"
	teamName = "team"
)

func (n name) String() string { return n.kind + ":" + n.text }

// names binds each name in the config to an ID, once and for good, since a freed
// name can be claimed by anybody.
type names struct {
	store  bindings
	github *github.Client
	all    []name
	// terms holds the bindings so far. It is replaced, never changed, so that
	// requests read it without a lock.
	terms   atomic.Pointer[access.Terms]
	flights singleflight.Group

	mu sync.Mutex // guards missingAt, and lets one caller replace terms
	// missingAt is when GitHub last showed no such name.
	missingAt map[name]time.Time
}

func newNames(opts Options, terms access.Terms) *names {
	n := &names{store: opts.Store, github: opts.GitHub, missingAt: map[name]time.Time{}}
	terms.IDs = access.IDs{Users: map[string]int64{}, Groups: map[string]int64{}}
	n.terms.Store(&terms)
	add := func(configured name, id int64) {
		if !slices.Contains(n.all, configured) {
			n.all = append(n.all, configured)
		}
		if id != 0 {
			idsOfKind(terms.IDs, configured)[configured.text] = id
		}
	}
	users := slices.Clone(opts.KeyUsers)
	for _, rule := range opts.Rules {
		users = append(users, rule.Users...)
		for _, g := range rule.Groups {
			add(name{orgName, g.Org.Name}, g.Org.ID)
			if g.Team != "" {
				add(name{teamName, g.Key}, g.TeamID)
			}
		}
	}
	for _, user := range users {
		add(name{userName, user.Name}, user.ID)
	}
	return n
}

func idsOfKind(ids access.IDs, n name) map[string]int64 {
	if n.kind == userName {
		return ids.Users
	}
	return ids.Groups
}

// id returns the ID that a name has so far, or 0.
func (n *names) id(of name) int64 { return idsOfKind(n.terms.Load().IDs, of)[of.text] }

func (n *names) remember(bound name, id int64) {
	n.mu.Lock()
	defer n.mu.Unlock()
	terms := *n.terms.Load()
	terms.IDs = access.IDs{Users: maps.Clone(terms.IDs.Users), Groups: maps.Clone(terms.IDs.Groups)}
	idsOfKind(terms.IDs, bound)[bound.text] = id
	n.terms.Store(&terms)
}

// load returns a name's ID if this replica or the database has it, or else 0.
func (n *names) load(ctx context.Context, of name) (int64, error) {
	if id := n.id(of); id != 0 {
		return id, nil
	}
	id, err := n.store.Binding(ctx, of.String())
	if errors.Is(err, store.ErrNotFound) {
		return 0, nil
	}
	if err == nil {
		n.remember(of, id)
	}
	return id, err
}

// bindID notes that GitHub has just shown a name with that ID, and returns the ID
// that the name is bound to. A name that the config lacks is not kept.
func (n *names) bindID(ctx context.Context, shown name, id int64) (int64, error) {
	if !slices.Contains(n.all, shown) {
		return id, nil
	}
	if bound := n.id(shown); bound != 0 {
		return bound, nil
	}
	bound, err := n.store.Bind(ctx, shown.String(), id)
	if err == nil {
		n.remember(shown, bound)
	}
	return bound, err
}

// resolve returns the ID of a login or an org, looking it up if need be, or
// github.ErrNoSuchName.
func (n *names) resolve(ctx context.Context, of name) (int64, error) {
	if id := n.id(of); id != 0 {
		return id, nil
	}
	flight := n.flights.DoChan(of.String(), func() (any, error) { return n.lookUp(context.WithoutCancel(ctx), of) })
	select {
	case result := <-flight:
		return result.Val.(int64), result.Err
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func (n *names) lookUp(ctx context.Context, of name) (int64, error) {
	if id, err := n.load(ctx, of); id != 0 || err != nil {
		return id, err
	}
	n.mu.Lock()
	paused := time.Since(n.missingAt[of]) < lookupPause
	n.mu.Unlock()
	if paused {
		return 0, github.ErrNoSuchName
	}

	lookUp := n.github.LookUpUser
	if of.kind == orgName {
		lookUp = n.github.LookUpOrg
	}
	account, err := lookUp(ctx, of.text)
	if errors.Is(err, github.ErrNoSuchName) {
		n.mu.Lock()
		n.missingAt[of] = time.Now()
		n.mu.Unlock()
	}
	if err != nil {
		return 0, err
	}
	return n.bindID(ctx, of, account.ID)
}
