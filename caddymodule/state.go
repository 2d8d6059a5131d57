package caddymodule

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	openTimeout  = 2 * time.Minute
	lastRequests = 5 * time.Second
)

// states holds a *state per storage. A reload starts the new config before it
// stops the old one, so the two share it.
var states = caddy.NewUsagePool()

// state is all that must survive a reload.
type state struct {
	store    *store.Store
	secrets  *secrets.Store
	keyring  *token.Keyring
	verified *bearer.Verified
	metrics  *audit.Metrics
	streams  gate.Streams

	cancel  context.CancelFunc
	workers sync.WaitGroup

	mu sync.Mutex // guards the fields below
	// gateways are the configs that use this state, oldest first.
	gateways []*gateway
	link     *githubLink
	limits   limits
}

// limits holds two budgets per address: for work, and for lines in the audit log.
type limits struct {
	config     rateLimitConfig
	work, logs *throttle.Limiter
}

// githubLink is the state that holds for one GitHub app only.
type githubLink struct {
	app     github.App
	client  *github.Client
	custody *custody.Keeper
	memory  *access.Memory
}

func openState(where storage) (_ *state, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), openTimeout)
	defer cancel()
	s := &state{verified: bearer.NewVerified(), metrics: audit.NewMetrics(where.issuer)}
	backend, err := where.openSecrets()
	if err != nil {
		return nil, err
	}
	s.secrets = &secrets.Store{Backend: backend, Observe: s.metrics.SecretsCall}
	opts := where.storeOptions()
	opts.Observe = s.metrics.StoreCall
	if err = where.refuseEmptiedDatabase(ctx, s.secrets); err == nil {
		s.store, err = store.Open(ctx, opts)
	}
	if err != nil {
		return nil, errors.Join(err, backend.Close())
	}
	if s.keyring, err = token.Open(ctx, s.store, s.secrets); err == nil {
		// Making keys can take longer than the mirror is trusted.
		err = errors.Join(where.markInUse(ctx, s.secrets), s.store.Sync(ctx))
	}
	if err != nil {
		return nil, errors.Join(refusal.Cause(err), s.close())
	}
	s.startMaintenance()
	return s, nil
}

// adopt returns the parts that depend on a config, kept if it leaves them as they were.
func (s *state) adopt(p *plan) (*githubLink, limits) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.link == nil || s.link.app != p.app {
		client := github.New(p.app, s.metrics.GitHubCall)
		s.link = &githubLink{p.app, client, custody.New(s.store, s.secrets, client), access.NewMemory()}
	}
	if c := p.rateLimit; s.limits.config != c {
		if s.limits = (limits{config: c}); !c.Off {
			s.limits.work = throttle.New(c.Requests, time.Duration(c.Window), clientAddress)
			s.limits.logs = throttle.New(c.Requests, time.Duration(c.Window), clientAddress)
		}
	}
	return s.link, s.limits
}

func (s *state) enlist(g *gateway) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.gateways = append(s.gateways, g)
}

func (s *state) retire(g *gateway) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.gateways = slices.DeleteFunc(s.gateways, func(other *gateway) bool { return other == g })
}

// newest returns the latest config, or nil.
func (s *state) newest() *gateway {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.gateways) == 0 {
		return nil
	}
	return s.gateways[len(s.gateways)-1]
}

// judge returns the gate that decides on a stream: the one that let it in, or
// after a reload its successor, whose rules may be narrower.
func (s *state) judge(admitted *gate.Gate) *gate.Gate {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.gateways) == 0 || slices.ContainsFunc(s.gateways, func(g *gateway) bool { return g.gate == admitted }) {
		return admitted
	}
	return s.gateways[len(s.gateways)-1].gate
}

// Destruct runs when the last config lets go.
func (s *state) Destruct() error {
	s.cancel()
	s.workers.Wait()
	// Nothing watches the open streams from here on. Short requests may finish.
	time.AfterFunc(lastRequests, s.streams.EndAll)
	_ = s.store.SaveUse(context.Background()) // Only a last use could be lost.
	return s.close()
}

func (s *state) close() error { return errors.Join(s.store.Close(), s.secrets.Backend.Close()) }
