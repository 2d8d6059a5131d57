package caddymodule

import (
	"errors"

	"github.com/prometheus/client_golang/prometheus"
)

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
