package caddymodule

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
)

// lastRequests is how long requests may go on after the last config has stopped.
const lastRequests = 5 * time.Second

// state is all that must survive a reload.
type state struct {
	*stores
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
	setting    config.RateLimit
	work, logs *throttle.Limiter
}

// githubLink is the state that holds for one GitHub app only.
type githubLink struct {
	app     github.App
	client  *github.Client
	custody *custody.Keeper
	memory  *access.Memory
}

// githubLinkFor keeps the link, and its caches, if a reload leaves the app as it was.
func (s *state) githubLinkFor(app github.App) *githubLink {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.link == nil || s.link.app != app {
		client := github.New(app, s.metrics.GitHubCall)
		s.link = &githubLink{app: app, client: client, custody: custody.New(s.store, s.secrets, client), memory: access.NewMemory()}
	}
	return s.link
}

// limitsFor keeps what callers have spent, if a reload leaves the limit as it was.
func (s *state) limitsFor(setting config.RateLimit) limits {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.limits.setting == setting {
		return s.limits
	}
	s.limits = limits{setting: setting}
	if !setting.Off {
		s.limits.work = throttle.New(setting.Requests, setting.Window, clientAddress)
		s.limits.logs = throttle.New(setting.Requests, setting.Window, clientAddress)
	}
	return s.limits
}

func (s *state) addGateway(g *gateway) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.gateways = append(s.gateways, g)
}

func (s *state) removeGateway(g *gateway) {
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

// gateForStream returns the gate that decides on a stream: the one that let it in, or
// after a reload its successor, whose rules may be narrower.
func (s *state) gateForStream(admitted *gate.Gate) *gate.Gate {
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
