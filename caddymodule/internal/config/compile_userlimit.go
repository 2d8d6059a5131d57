package config

import (
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

func (b *compiler) userRateLimit(p *Plan, key string, c *userRateLimitConfig, r *resource.Resource) {
	if c == nil {
		return
	}
	limit := RateLimit{Requests: c.Requests, Window: time.Duration(c.Window)}
	if limit.Requests < 1 || limit.Window < time.Millisecond {
		b.fail(key, "it needs at least 1 request and a window, such as 600 and 1m; for no limit, remove it")
	}
	if p.UserLimits == nil {
		p.UserLimits = map[*resource.Resource]RateLimit{}
	}
	p.UserLimits[r] = limit
}
