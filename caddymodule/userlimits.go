package caddymodule

import (
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
)

// userLimitsFor returns a limiter for each resource with a user_rate_limit.
func (s *state) userLimitsFor(p *config.Plan) map[*resource.Resource]*throttle.UserLimiter {
	limiters := map[*resource.Resource]*throttle.UserLimiter{}
	for res, setting := range p.UserLimits {
		limiters[res] = s.userLimitFor(res.Path, setting)
	}
	return limiters
}

// userLimitFor keeps what users have spent, if a reload leaves the limit as it was.
func (s *state) userLimitFor(path string, setting config.RateLimit) *throttle.UserLimiter {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, g := range s.gateways {
		for res, running := range g.plan.UserLimits {
			if res.Path == path && running == setting {
				return g.gate.UserLimits[res]
			}
		}
	}
	return throttle.NewUserLimiter(setting.Requests, setting.Window)
}
