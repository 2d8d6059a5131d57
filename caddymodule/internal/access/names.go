package access

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/singleflight"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// lookupPause spares the anonymous quota, which is 60 calls an hour.
const lookupPause = time.Minute

type nameKind string

const (
	userName nameKind = "user"
	orgName  nameKind = "org"
)

type nameKey struct {
	kind nameKind
	name string
}

func (k nameKey) String() string { return string(k.kind) + ":" + k.name }

// names binds each name in the config to an ID, once and for good, since a
// freed name can be claimed by anybody.
type names struct {
	opts    Options
	all     map[nameKey]*binding // never changed after newNames
	flights singleflight.Group
}

type binding struct {
	id atomic.Int64
	// missingAt is when GitHub last showed no such name, in Unix seconds.
	missingAt atomic.Int64
}

func newNames(opts Options) *names {
	n := &names{opts: opts, all: map[nameKey]*binding{}}
	add := func(kind nameKind, name Name) {
		key := nameKey{kind, name.Name}
		if n.all[key] == nil {
			n.all[key] = &binding{}
		}
		if name.ID != 0 {
			n.all[key].id.Store(name.ID)
		}
	}
	users := slices.Clone(opts.KeyUsers)
	for _, rule := range opts.Rules {
		users = append(users, rule.Users...)
		for _, g := range rule.Groups {
			add(orgName, g.Org)
		}
	}
	for _, user := range users {
		add(userName, user)
	}
	return n
}

// bound returns the ID that a name has so far, or 0.
func (n *names) bound(name Name, kind nameKind) int64 {
	if name.ID != 0 {
		return name.ID
	}
	return n.all[nameKey{kind, name.Name}].id.Load()
}

// load reads the bindings on record, without asking GitHub.
func (n *names) load(ctx context.Context, key nameKey) (int64, error) {
	id, err := n.opts.Store.Binding(ctx, key.String())
	if err == nil {
		n.all[key].id.Store(id)
	}
	return id, err
}

// resolve returns a name's ID, looking it up if need be, or github.ErrNoSuchName.
func (n *names) resolve(ctx context.Context, name Name, kind nameKind) (int64, error) {
	if id := n.bound(name, kind); id != 0 {
		return id, nil
	}
	key := nameKey{kind, name.Name}
	return await[int64](ctx, n.flights.DoChan(key.String(), func() (any, error) {
		ctx, b := context.WithoutCancel(ctx), n.all[key]
		if id, err := n.load(ctx, key); !errors.Is(err, store.ErrNotFound) {
			return id, err
		}
		if time.Since(time.Unix(b.missingAt.Load(), 0)) < lookupPause {
			return int64(0), github.ErrNoSuchName
		}
		account, err := n.opts.GitHub.Lookup(ctx, key.name, kind == orgName)
		if errors.Is(err, github.ErrNoSuchName) {
			b.missingAt.Store(time.Now().Unix())
		}
		if err != nil {
			return int64(0), err
		}
		return n.meet(ctx, kind, key.name, account.ID)
	}))
}

// meet notes that GitHub has just shown a name with that ID, and returns the ID
// that the name is bound to. A name that the config lacks is not kept.
func (n *names) meet(ctx context.Context, kind nameKind, name string, id int64) (int64, error) {
	key := nameKey{kind, strings.ToLower(name)}
	b := n.all[key]
	if b == nil {
		return id, nil
	}
	if bound := b.id.Load(); bound != 0 {
		return bound, nil
	}
	bound, err := n.opts.Store.Bind(ctx, key.String(), id)
	if err == nil {
		b.id.Store(bound)
	}
	return bound, err
}

// LoadNames reads the bindings on record, so that a renamed user is recognised
// from the first request.
func (c *Checker) LoadNames(ctx context.Context) error {
	for key, b := range c.names.all {
		if b.id.Load() != 0 {
			continue
		}
		if _, err := c.names.load(ctx, key); err != nil && !errors.Is(err, store.ErrNotFound) {
			return err
		}
	}
	return nil
}

func (n *names) bindAll(ctx context.Context) {
	for key := range n.all {
		if _, err := n.resolve(ctx, Name{Name: key.name}, key.kind); err != nil && ctx.Err() == nil {
			n.opts.Log.Warn("could not look up a name from the config, so it will be bound to its ID when it is first met. Check its spelling, or write it as name:id",
				zap.Stringer("name", key), zap.Error(err))
		}
	}
}

// await waits for a flight unless the caller leaves first.
func await[T any](ctx context.Context, flight <-chan singleflight.Result) (result T, err error) {
	select {
	case r := <-flight:
		result, _ = r.Val.(T)
		return result, r.Err
	case <-ctx.Done():
		return result, ctx.Err()
	}
}
