package audit

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Metrics counts the gateway's work. Every label value is a constant of the
// code or an HTTP status, so no caller can add a series.
type Metrics struct {
	decisions, tokenCache, githubCalls *prometheus.CounterVec
	reuses, webhooks                   *prometheus.CounterVec
	githubQuota                        prometheus.Histogram
	githubRemaining                    prometheus.Gauge
	storeTime, secretsTime             *prometheus.HistogramVec
	failing                            *prometheus.GaugeVec

	// The counters of the request path are looked up once.
	hit, miss prometheus.Counter
	allowed   map[string]prometheus.Counter
}

// NewMetrics returns the metrics of one issuer.
func NewMetrics(issuer string) *Metrics {
	labels := prometheus.Labels{"issuer": issuer}
	counter := func(name, help string, by ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Namespace: "orglatch", Name: name, Help: help, ConstLabels: labels}, by)
	}
	latency := func(name, help string) *prometheus.HistogramVec {
		return prometheus.NewHistogramVec(prometheus.HistogramOpts{Namespace: "orglatch", Name: name, Help: help, ConstLabels: labels,
			Buckets: prometheus.ExponentialBuckets(0.00025, 4, 8)}, []string{"op"})
	}
	m := &Metrics{
		decisions:   counter("decisions_total", "Decisions on protected paths.", "bearer", "outcome"),
		tokenCache:  counter("token_cache_total", "Look-ups of JWTs and raw GitHub tokens in memory.", "result"),
		githubCalls: counter("github_calls_total", "Calls to GitHub. Status 0 means no reply.", "endpoint", "status"),
		reuses:      counter("reuses_total", "Grants that were revoked because a spent credential came again.", "credential"),
		webhooks:    counter("webhooks_total", "Deliveries about lost access, and those that were refused.", "outcome"),
		githubRemaining: prometheus.NewGauge(prometheus.GaugeOpts{Namespace: "orglatch", Name: "github_quota_remaining", ConstLabels: labels,
			Help: "The hourly quota that was left to the user of the latest call to GitHub."}),
		githubQuota: prometheus.NewHistogram(prometheus.HistogramOpts{Namespace: "orglatch", Name: "github_quota_seen", ConstLabels: labels,
			Help: "The hourly quota left at each call to GitHub. Quotas are per user.", Buckets: []float64{0, 100, 500, 1000, 2500, 5000}}),
		failing: prometheus.NewGaugeVec(prometheus.GaugeOpts{Namespace: "orglatch", Name: "service_failing", ConstLabels: labels,
			Help: "1 while something that the gateway depends on is failing."}, []string{"service"}),
		storeTime:   latency("store_seconds", "Latency of the database."),
		secretsTime: latency("secrets_seconds", "Latency of the secrets store."),
		allowed:     map[string]prometheus.Counter{},
	}
	m.hit, m.miss = m.tokenCache.WithLabelValues("hit"), m.tokenCache.WithLabelValues("miss")
	for _, bearer := range []string{"oauth", "session", "automation_key", "github_token"} {
		m.allowed[bearer] = m.decisions.WithLabelValues(bearer, "allowed")
	}
	// increase() does not see the first count of a series that has no zero before it.
	m.reuses.WithLabelValues("code")
	m.reuses.WithLabelValues("refresh_token")
	m.webhooks.WithLabelValues("ok")
	m.webhooks.WithLabelValues("bad_signature")
	return m
}

// Collectors returns what a registry should gather.
func (m *Metrics) Collectors() []prometheus.Collector {
	return []prometheus.Collector{m.decisions, m.tokenCache, m.githubCalls, m.githubRemaining, m.githubQuota, m.storeTime, m.secretsTime, m.failing,
		m.reuses, m.webhooks}
}

// Allowed counts a request that was let through. The series of a rarer kind of bearer
// appears with its first request.
func (m *Metrics) Allowed(bearer string) {
	counter, ok := m.allowed[bearer]
	if !ok {
		counter = m.decisions.WithLabelValues(bearer, "allowed")
	}
	counter.Inc()
}

// Refused counts a request that was not, by its refusal's cause.
func (m *Metrics) Refused(bearer, cause string) {
	if bearer == "" {
		bearer = "none"
	}
	m.decisions.WithLabelValues(bearer, cause).Inc()
}

// TokenCacheHit counts a token that was found in memory.
func (m *Metrics) TokenCacheHit() { m.hit.Inc() }

// TokenCacheMiss counts one that was not.
func (m *Metrics) TokenCacheMiss() { m.miss.Inc() }

// Failing returns the setter of a service's gauge, which starts at 0.
func (m *Metrics) Failing(service string) func(failing bool) {
	gauge := m.failing.WithLabelValues(service)
	return func(failing bool) {
		if failing {
			gauge.Set(1)
		} else {
			gauge.Set(0)
		}
	}
}

// GitHubCall counts a call. Remaining is negative if GitHub did not say.
func (m *Metrics) GitHubCall(endpoint string, status, remaining int) {
	m.githubCalls.WithLabelValues(endpoint, strconv.Itoa(status)).Inc()
	// Look-ups draw on the far smaller anonymous quota.
	if remaining >= 0 && endpoint != "lookup" {
		m.githubRemaining.Set(float64(remaining))
		m.githubQuota.Observe(float64(remaining))
	}
}

// StoreCall records the latency of a read or write.
func (m *Metrics) StoreCall(op string, took time.Duration) {
	m.storeTime.WithLabelValues(op).Observe(took.Seconds())
}

// SecretsCall records the latency of a get, put or delete.
func (m *Metrics) SecretsCall(op string, took time.Duration) {
	m.secretsTime.WithLabelValues(op).Observe(took.Seconds())
}
