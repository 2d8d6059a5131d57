package workflow

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	// missingPause spares the anonymous quota, which is 60 calls an hour.
	missingPause = time.Minute
	// failurePause is the wait after a call to GitHub that failed.
	failurePause = 5 * time.Second
)

// boundRule is a rule with the IDs of its repository. A freed name can be claimed by
// anybody, so each is bound once and for good: by the config or by GitHub's API, and
// never by a job's token.
type boundRule struct {
	*Rule
	store  *store.Store
	github *github.Client
	// Each ID is 0 until it is bound.
	ownerID, repositoryID atomic.Int64

	mu sync.Mutex // guards the fields below, and lets one caller ask GitHub
	// failure is that of the last look-up, which is not repeated before retryAt.
	failure error
	retryAt time.Time
}

func (b *boundRule) isBound() bool { return b.ownerID.Load() != 0 && b.repositoryID.Load() != 0 }

// The names in the store. A repository's goes by its owner's ID, which the config may change.
func (b *boundRule) ownerKey() string { return "owner:" + b.Owner.Name }
func (b *boundRule) repositoryKey() string {
	return fmt.Sprintf("repository:%d/%s", b.ownerID.Load(), b.Repository.Name)
}

// load reads the IDs that the database has. An owner that an allow line or a key has
// bound keeps that ID.
func (b *boundRule) load(ctx context.Context) error {
	if b.isBound() {
		return nil
	}
	for _, key := range []string{b.ownerKey(), "org:" + b.Owner.Name, "user:" + b.Owner.Name} {
		if err := b.loadID(ctx, key, &b.ownerID); err != nil {
			return err
		}
	}
	return b.loadID(ctx, b.repositoryKey(), &b.repositoryID)
}

func (b *boundRule) loadID(ctx context.Context, key string, into *atomic.Int64) error {
	if into.Load() != 0 {
		return nil
	}
	id, err := b.store.Binding(ctx, key)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	into.CompareAndSwap(0, id)
	return err
}

// bind asks GitHub for the IDs that load did not find, or returns github.ErrNoSuchName.
func (b *boundRule) bind(ctx context.Context) error {
	if b.isBound() {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if time.Now().Before(b.retryAt) {
		return b.failure
	}
	b.failure = b.lookUp(context.WithoutCancel(ctx))
	b.retryAt = time.Now().Add(failurePause)
	if errors.Is(b.failure, github.ErrNoSuchName) {
		b.retryAt = time.Now().Add(missingPause)
	}
	return b.failure
}

func (b *boundRule) lookUp(ctx context.Context) error {
	if b.ownerID.Load() == 0 {
		owner, err := b.github.LookUpUser(ctx, b.Owner.Name)
		if errors.Is(err, github.ErrNoSuchName) { // That call finds orgs too, but is not promised to.
			owner, err = b.github.LookUpOrg(ctx, b.Owner.Name)
		}
		if err != nil {
			return err
		}
		if err := b.save(ctx, b.ownerKey(), owner.ID, &b.ownerID); err != nil {
			return err
		}
	}
	if b.repositoryID.Load() != 0 {
		return nil
	}
	found, err := b.github.LookUpRepository(ctx, b.Owner.Name, b.Repository.Name)
	if err != nil {
		return err
	}
	if found.Owner.ID != b.ownerID.Load() { // The owner's name has changed hands.
		return github.ErrNoSuchName
	}
	return b.save(ctx, b.repositoryKey(), found.ID, &b.repositoryID)
}

func (b *boundRule) save(ctx context.Context, key string, id int64, into *atomic.Int64) error {
	bound, err := b.store.Bind(ctx, key, id)
	if err == nil {
		into.CompareAndSwap(0, bound)
	}
	return err
}
