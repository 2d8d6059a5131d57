package caddymodule

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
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
	outages  outages
	app      appLink
	// tokens outlasts a change of client secret, since it may hold a token's only copy.
	tokens *custody.Memory

	cancel  context.CancelFunc
	workers sync.WaitGroup

	mu sync.Mutex // guards the fields below
	// gateways are the configs that use this state, oldest first.
	gateways []*gateway
	link     *githubLink
	limits   limits
	// last is the newest gateway that has run, for the work that is left at the end.
	last *gateway
}

// limits holds the budgets of each address. They are separate, so that one machine
// with a wrong key cannot keep its neighbours from signing in.
type limits struct {
	setting           config.RateLimit
	signIns, failures *throttle.Limiter
	// rejectedCodes counts the codes that GitHub refuses, and logs the refusals in the audit log.
	rejectedCodes, logs *throttle.Limiter
	// guesses counts the wrong user codes of the device grant.
	guesses *throttle.Limiter
}

// githubLink is the state that holds for one GitHub app only.
type githubLink struct {
	app    github.App
	client *github.Client
	memory *membership.Memory
}

// githubLinkFor keeps the link, and its caches, if a reload leaves the app as it was.
func (s *state) githubLinkFor(app github.App) *githubLink {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.link == nil || s.link.app != app {
		client := github.New(app, github.Options{Observe: s.metrics.GitHubCall, Outages: s.outages.github, Credentials: s.outages.clientSecret})
		s.link = &githubLink{app: app, client: client, memory: membership.NewMemory()}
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
	// A user code is short, so guesses stay limited with rate_limit off.
	s.limits = limits{setting: setting, guesses: throttle.New(oauth.GuessesPerMinute, time.Minute, clientAddress)}
	if !setting.Off {
		s.limits.signIns = throttle.New(setting.Requests, setting.Window, clientAddress)
		s.limits.failures = throttle.New(setting.Requests, setting.Window, clientAddress)
		s.limits.rejectedCodes = throttle.New(signin.RejectedCodesFor(setting.Requests), setting.Window, clientAddress)
		s.limits.logs = throttle.New(setting.Requests, setting.Window, clientAddress)
	}
	return s.limits
}

func (s *state) addGateway(g *gateway) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.gateways, s.last = append(s.gateways, g), g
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

// gatesInForce returns the gates that decide on a request which g let in: its own,
// or after a reload those of the site block that would get that request now.
func (s *state) gatesInForce(g *gateway, t gate.Target) (gates []*gate.Gate) {
	s.mu.Lock()
	running := slices.Clone(s.gateways)
	s.mu.Unlock()
	if len(running) == 0 || slices.Contains(running, g) {
		return []*gate.Gate{g.gate}
	}
	for _, successor := range running {
		if successor.place.inherits(g.place, t) {
			gates = append(gates, successor.gate)
		}
	}
	return gates
}

// Destruct runs when the last config lets go.
func (s *state) Destruct() error {
	s.cancel()
	s.workers.Wait()
	// Nothing watches the open streams from here on. Short requests may finish.
	time.AfterFunc(lastRequests, s.streams.EndAll)
	if s.last != nil {
		ctx, cancel := context.WithTimeout(context.Background(), github.RefreshTimeout)
		defer cancel()
		if err := s.last.custody.Drain(ctx); err != nil {
			currentLog().Error("refreshed GitHub tokens could not be saved before the stop, so their users must sign in again", zap.Error(err))
		}
	}
	_ = s.store.SaveUse(context.Background()) // Only a last use could be lost.
	return s.close()
}
