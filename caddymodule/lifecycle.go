package caddymodule

import (
	"errors"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
)

// states holds a *state per config.Storage. A reload starts the new config before it
// stops the old one, so the two share it.
var states = caddy.NewUsagePool()

func openState(where config.Storage) (*state, error) {
	metrics := audit.NewMetrics(where.Issuer)
	opened, err := openStores(where, metrics)
	if err != nil {
		return nil, err
	}
	s := &state{stores: opened, verified: bearer.NewVerified(), metrics: metrics, outages: newOutages(metrics), tokens: custody.NewMemory()}
	s.startMaintenance()
	return s, nil
}

// running is a gateway that has started, and the state that it holds on to.
type running struct {
	*gateway
	state *state
}

func startGateway(ctx caddy.Context, p *config.Plan, at place, taken *claims, log *zap.Logger) (*running, error) {
	shared, _, err := states.LoadOrNew(p.Storage, func() (caddy.Destructor, error) { return openState(p.Storage) })
	if err != nil {
		reclaimStores(p.Storage.Issuer)
		return nil, err
	}
	s := shared.(*state)
	r := &running{gateway: assemble(p, s, log), state: s}
	r.place = at
	// One database can be written in two ways, which only its ID shows.
	if err := taken.add(s.store.ID(), p.Storage.Issuer, p.Storage.StoreName); err != nil {
		return nil, errors.Join(err, r.stop())
	}
	if err := registerMetrics(ctx.GetMetricsRegistry(), s.metrics); err != nil {
		return nil, errors.Join(err, r.stop())
	}
	if err := r.members.LoadNames(ctx); err != nil {
		return nil, errors.Join(err, r.stop())
	}
	s.addGateway(r.gateway)
	go r.members.BindNames(ctx)
	return r, nil
}

// stop lets go of the state, which is closed if no other config holds it.
func (r *running) stop() error {
	r.state.removeGateway(r.gateway)
	closed, err := states.Delete(r.plan.Storage)
	if closed {
		reclaimStores(r.plan.Storage.Issuer)
	}
	return err
}

// reclaimStores gives the running gateways back what an issuer that is gone took from them.
func reclaimStores(gone string) {
	for _, g := range runningGateways("") {
		if s := g.stores; s.owner.Issuer != gone {
			reclaim(s.store, s.secrets, s.owner)
		}
	}
}

// registerMetrics runs at each load, since each config has its own registry.
func registerMetrics(registry *prometheus.Registry, metrics *audit.Metrics) error {
	for _, collector := range metrics.Collectors() {
		// A site with several addresses has a handler for each.
		err := registry.Register(collector)
		if err != nil && !errors.As(err, &prometheus.AlreadyRegisteredError{}) {
			return err
		}
	}
	return nil
}

// runningGateways returns the newest gateway of each state, sorted by issuer. A
// non-empty issuer leaves out the others.
func runningGateways(issuer string) (found []*gateway) {
	states.Range(func(_, value any) bool {
		s, ok := value.(*state)
		if !ok { // It failed to open.
			return true
		}
		g := s.newest()
		if g != nil && (issuer == "" || strings.EqualFold(strings.TrimSuffix(issuer, "/"), g.plan.Table.Issuer)) {
			found = append(found, g)
		}
		return true
	})
	slices.SortFunc(found, func(a, b *gateway) int { return strings.Compare(a.plan.Table.Issuer, b.plan.Table.Issuer) })
	return found
}
