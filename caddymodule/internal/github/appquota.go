package github

import (
	"errors"
	"net/http"
	"strconv"
	"sync"
	"time"
)

// Priority says how much of an installation's quota a call may draw on.
type Priority int

const (
	// Urgent calls are for a request or a webhook. They stop short of this process's
	// having spent half of the hour's quota.
	Urgent Priority = iota
	// Background calls stop once a quarter is gone, whoever has spent it.
	Background
)

// ErrQuotaReserved means that what is left of the quota is not for Background calls.
var ErrQuotaReserved = errors.New("a quarter of the installation's hourly quota is used, and the rest is kept for requests")

// meter follows an installation's quota, which replicas and other programs share. It
// limits nothing where GitHub reports none, as on most Enterprise Servers.
type meter struct {
	mu sync.Mutex // guards the fields below
	// limit, used and reset are GitHub's figures for the current hour.
	limit, used int
	reset       int64
	// ends is when that hour is over, by the monotonic clock.
	ends time.Time
	// spent counts this process's calls in it, with those that are underWay.
	spent, underWay int
}

// take reports whether a call may be made, and counts it if so.
func (m *meter) take(p Priority) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.limit > 0 && time.Now().After(m.ends) {
		m.limit, m.used, m.spent = 0, 0, m.underWay
	}
	if m.limit > 0 && (m.spent+1 >= m.limit/2 || p == Background && m.used >= m.limit/4) {
		return false
	}
	m.spent++
	m.underWay++
	return true
}

// note takes the reply to a call that was counted, or nil if there was none.
func (m *meter) note(r *reply) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.underWay--
	if r == nil || r.status == http.StatusNotModified {
		m.spent = max(m.spent-1, 0)
	}
	if r == nil {
		return
	}
	limit, _ := strconv.Atoi(r.header.Get("X-RateLimit-Limit"))
	reset, _ := strconv.ParseInt(r.header.Get("X-RateLimit-Reset"), 10, 64)
	left := remaining(r.header)
	if limit <= 0 || left == unknownQuota || reset < m.reset {
		return
	}
	if reset > m.reset {
		m.used, m.spent = 0, min(m.spent, limit-left+m.underWay)
	}
	m.limit, m.used, m.reset = limit, max(m.used, limit-left), reset
	m.ends = time.Now().Add(min(time.Until(time.Unix(reset, 0)), time.Hour))
}
