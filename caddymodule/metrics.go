package caddymodule

import (
	"errors"

	"github.com/caddyserver/caddy/v2"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/orglatch/orglatch/caddymodule/internal/version"
)

// gauges returns the metrics that describe the replica itself.
func (g *gateway) gauges() []prometheus.Collector {
	issuer, build := g.plan.Storage.Issuer, version.Current()
	caddyVersion, _ := caddy.Version()
	info := prometheus.NewGauge(prometheus.GaugeOpts{Name: "orglatch_build_info", Help: "Always 1. The labels name the build.",
		ConstLabels: prometheus.Labels{"issuer": issuer, "version": build.Version, "commit": build.Commit, "caddy": caddyVersion}})
	info.Set(1)
	ready := prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "orglatch_ready", Help: "0 while the database is out of reach or /readyz fails, else 1.",
		ConstLabels: prometheus.Labels{"issuer": issuer}}, func() float64 {
		if g.health.isReady() {
			return 1
		}
		return 0
	})
	return []prometheus.Collector{info, ready}
}

// registerMetrics runs at each load, since each config has its own registry.
func registerMetrics(registry *prometheus.Registry, collectors []prometheus.Collector) error {
	for _, collector := range collectors {
		// A site with several addresses has a handler for each.
		err := registry.Register(collector)
		if err != nil && !errors.As(err, &prometheus.AlreadyRegisteredError{}) {
			return err
		}
	}
	return nil
}
