package github

import (
	"context"
	"errors"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/orglatch/orglatch/caddymodule/internal/outage"
)

const (
	// tokenLife is how much of its hour an installation's token is used for.
	tokenLife = 55 * time.Minute
	// faultPause is how long an org is left alone after a fault. A refused key counts
	// as a failed login, and too many of those lock the gateway's address out.
	faultPause = 10 * time.Second
	maxETags   = 20_000
)

// Installations keeps a token for each org that the app is asked about, and follows
// whether the app can be used in all of them.
type Installations struct {
	app     *AppClient
	outages *outage.Tracker
	minting singleflight.Group

	mu   sync.Mutex // guards orgs, and each one's token and fault
	orgs map[string]*installed
}

// installed is what is known of the app in one org.
type installed struct {
	name  string
	meter meter
	token *installationToken
	// fault lasts until GitHub answers a call about the org.
	fault   error
	faultAt time.Time
}

type installationToken struct {
	value    string
	orgID    int64
	mintedAt time.Time
	// replies are kept by path. Their ETags hold for this token only.
	replies *lru.Cache[string, taggedReply]
}

type taggedReply struct {
	etag  string
	value any
}

// Installations returns an empty set. The tracker, which may be nil, is told of AppFaults.
func (a *AppClient) Installations(outages *outage.Tracker) *Installations {
	return &Installations{app: a, outages: outages, orgs: map[string]*installed{}}
}

// ForgetFaults is for a new config, which may no longer name the orgs that failed.
func (all *Installations) ForgetFaults() {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, in := range all.orgs {
		in.fault = nil
	}
	all.outages.Report(nil)
}

func (all *Installations) of(name string) *installed {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.orgs[name] == nil {
		all.orgs[name] = &installed{name: name}
	}
	return all.orgs[name]
}

// tokenFor returns a current token for the org with that ID, or for any if it is 0.
func (all *Installations) tokenFor(ctx context.Context, in *installed, orgID int64) (*installationToken, error) {
	all.mu.Lock()
	t, fault, faultAt := in.token, in.fault, in.faultAt
	all.mu.Unlock()
	if fault != nil && time.Since(faultAt) < faultPause {
		return nil, fault
	}
	if t == nil || time.Since(t.mintedAt) > tokenLife {
		minted, err, _ := all.minting.Do(in.name, func() (any, error) { return all.mint(context.WithoutCancel(ctx), in) })
		if err != nil {
			return nil, all.failed(in, err)
		}
		t = minted.(*installationToken)
	}
	if orgID != 0 && t.orgID != orgID {
		return nil, all.failed(in, ErrAppOrgChanged.in(in.name))
	}
	return t, nil
}

func (all *Installations) mint(ctx context.Context, in *installed) (*installationToken, error) {
	i, err := all.lookUp(ctx, in)
	if err != nil {
		return nil, err
	}
	t := &installationToken{orgID: i.OrgID, mintedAt: time.Now()}
	t.value, err = all.app.mint(ctx, i)
	if err != nil {
		return nil, err
	}
	t.replies, _ = lru.New[string, taggedReply](maxETags) // Fails only for a size below 1.
	all.mu.Lock()
	defer all.mu.Unlock()
	in.token = t
	return t, nil
}

// lookUp returns an installation only if it can be asked about members.
func (all *Installations) lookUp(ctx context.Context, in *installed) (Installation, error) {
	i, err := all.app.Installation(ctx, in.name)
	if err != nil {
		return i, err
	}
	return i, i.Check()
}

func (all *Installations) dropToken(in *installed, t *installationToken) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if in.token == t {
		in.token = nil
	}
}

// failed returns err, after noting it if it is an AppFault.
func (all *Installations) failed(in *installed, err error) error {
	if _, isFault := errors.AsType[AppFault](err); !isFault {
		return err
	}
	all.mu.Lock()
	defer all.mu.Unlock()
	in.fault, in.faultAt = err, time.Now()
	if !errors.Is(err, ErrAppQuotaSpent) {
		in.token = nil
	}
	all.outages.Report(err)
	return err
}

// answered ends an org's fault, and the outage if no other org has one.
func (all *Installations) answered(in *installed) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if in.fault == nil || time.Since(in.faultAt) < faultPause {
		return // A call that was under way when the fault began shows nothing.
	}
	in.fault = nil
	for _, other := range all.orgs {
		if other.fault != nil {
			return
		}
	}
	all.outages.Report(nil)
}
