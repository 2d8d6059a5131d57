package github

import (
	"crypto/sha256"
	"net/http"
	"strconv"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const maxPauses = 20_000

// unknownQuota stands for the remaining quota when GitHub did not say.
const unknownQuota = -1

// pauses remembers which tokens GitHub has told to wait, and until when.
type pauses struct {
	until *lru.Cache[[sha256.Size]byte, time.Time]
}

func newPauses() *pauses {
	until, _ := lru.New[[sha256.Size]byte, time.Time](maxPauses) // Fails only for a size below 1.
	return &pauses{until}
}

func (p *pauses) start(token string, wait time.Duration) {
	p.until.Add(sha256.Sum256([]byte(token)), time.Now().Add(wait))
}

func (p *pauses) left(token string) time.Duration {
	until, _ := p.until.Get(sha256.Sum256([]byte(token)))
	return time.Until(until)
}

// pause returns how long a rate-limited reply asks us to wait, or 0 for any
// other reply. The order is the one that GitHub's documentation gives.
func (r *reply) pause(now time.Time) time.Duration {
	if r.status != http.StatusForbidden && r.status != http.StatusTooManyRequests {
		return 0
	}
	bounded := func(d time.Duration) time.Duration { return min(max(d, time.Second), time.Hour) }
	if seconds, err := strconv.Atoi(r.header.Get("Retry-After")); err == nil {
		return bounded(time.Duration(seconds) * time.Second)
	}
	reset, err := strconv.ParseInt(r.header.Get("X-RateLimit-Reset"), 10, 64)
	if err == nil && remaining(r.header) == 0 {
		return bounded(time.Unix(reset, 0).Sub(now))
	}
	message := strings.ToLower(r.message())
	if r.status == http.StatusTooManyRequests || strings.Contains(message, "rate limit") || strings.Contains(message, "login attempts") {
		return time.Minute
	}
	return 0
}

func remaining(h http.Header) int {
	n, err := strconv.Atoi(h.Get("X-RateLimit-Remaining"))
	if err != nil {
		return unknownQuota
	}
	return n
}

func rateLimited(wait time.Duration) error {
	err := refusal.New(refusal.Unavailable, "github_rate_limited", "GitHub's rate limit is used up, so this cannot be checked right now. Keep your tokens and try again in %s.", wait.Round(time.Second))
	err.RetryAfter = wait
	return err
}
