package caddymodule

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/stdio"
	"github.com/orglatch/orglatch/caddymodule/internal/version"
)

// states holds a *state per config.Storage. A reload starts the new config before it
// stops the old one, so the two share it.
var states = caddy.NewUsagePool()

func openState(where config.Storage) (*state, error) {
	build := version.Current()
	caddyVersion, _ := caddy.Version()
	currentLog().Info("starting the gateway", zap.String("issuer", where.Issuer),
		zap.String("version", build.Version), zap.String("commit", build.Commit), zap.String("caddy", caddyVersion))
	metrics := audit.NewMetrics(where.Issuer)
	opened, err := openStores(where, metrics)
	if err != nil {
		return nil, err
	}
	s := &state{stores: opened, verified: bearer.NewVerified(), metrics: metrics, outages: newOutages(metrics), tokens: custody.NewMemory()}
	s.startMaintenance()
	return s, nil
}

// provisioned is what a handler has found out before it starts.
type provisioned struct {
	plan     *config.Plan
	place    place
	claims   *claims
	programs map[*resource.Resource]*stdio.Program
	proxies  map[*resource.Resource]*gate.Proxy
}

// running is a gateway that has started, and what it holds on to.
type running struct {
	*gateway
	state   *state
	servers []serverKey
	// stopSweep is nil unless the config has the GitHub App's private key.
	stopSweep context.CancelFunc
}

func startGateway(ctx caddy.Context, h provisioned, log *zap.Logger) (*running, error) {
	p := h.plan
	shared, _, err := states.LoadOrNew(p.Storage, func() (caddy.Destructor, error) { return openState(p.Storage) })
	if err != nil {
		reclaimStores(p.Storage.Issuer)
		return nil, err
	}
	s := shared.(*state)
	r := &running{gateway: assemble(p, s, log), state: s}
	r.place, r.gate.Proxies = h.place, h.proxies
	// One database can be written in two ways, which only its ID shows.
	if err := h.claims.add(s.store.ID(), p.Storage.Issuer, p.Storage.StoreName); err != nil {
		return nil, errors.Join(err, r.stop())
	}
	if err := registerMetrics(ctx.GetMetricsRegistry(), append(s.metrics.Collectors(), r.gauges()...)); err != nil {
		return nil, errors.Join(err, r.stop())
	}
	r.servers, err = r.startPrograms(ctx, h.programs)
	if err != nil {
		return nil, errors.Join(err, r.stop())
	}
	if err := r.members.LoadNames(ctx); err != nil {
		return nil, errors.Join(err, r.stop())
	}
	s.addGateway(r.gateway)
	go r.members.BindNames(ctx)
	if r.workflows != nil {
		go r.workflows.BindNames(ctx, log)
	}
	if r.members.AsksApp() {
		var sweeping context.Context
		sweeping, r.stopSweep = context.WithCancel(context.Background())
		s.workers.Go(func() { r.members.Sweep(sweeping) })
	}
	return r, nil
}

// stop lets go of the state, which is closed if no other config holds it.
func (r *running) stop() error {
	if r.stopSweep != nil {
		r.stopSweep()
	}
	for _, key := range r.servers {
		_, _ = servers.Delete(key) // Closing one cannot fail.
	}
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
