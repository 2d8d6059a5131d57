package stdio

import (
	"cmp"

	"github.com/prometheus/client_golang/prometheus"
)

type metrics struct {
	processes prometheus.Gauge
	starts    prometheus.Counter
	exits     *prometheus.CounterVec
}

func newMetrics(issuer, path string) metrics {
	opts := func(name, help string) prometheus.Opts {
		labels := prometheus.Labels{"issuer": issuer, "resource": cmp.Or(path, "/")}
		return prometheus.Opts{Namespace: "orglatch", Subsystem: "stdio", Name: name, Help: help, ConstLabels: labels}
	}
	m := metrics{
		processes: prometheus.NewGauge(prometheus.GaugeOpts(opts("processes", "Processes of a stdio server that are running."))),
		starts:    prometheus.NewCounter(prometheus.CounterOpts(opts("starts_total", "Processes of a stdio server that were started."))),
		exits:     prometheus.NewCounterVec(prometheus.CounterOpts(opts("exits_total", "Processes of a stdio server that have ended, by reason.")), []string{"reason"}),
	}
	m.exits.WithLabelValues(endCrash.label) // An alert on its increase needs the zero.
	return m
}
