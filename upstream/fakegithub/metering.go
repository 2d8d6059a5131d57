package fakegithub

import (
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"
)

// authenticate refuses bad credentials. After too many its 401 becomes a 403,
// and if they were once a user's, that user's good tokens get the 403 too.
func (s *Server) authenticate(c *call) (refusal reply, refused bool) {
	if c.Header.Get("Authorization") == "" {
		return reply{}, false
	}
	failures := s.addressUsage(c).failures.current(time.Minute)
	if c.token != nil {
		failures = c.token.user.usage.failures.current(time.Minute)
	}
	switch {
	case failures.used >= failuresPerMinute && !s.opts.NoRateLimits:
		return tooManyFailures(), true
	case !c.token.live():
		failures.used++
		return failure(http.StatusUnauthorized, "Bad credentials"), true
	case c.token.user.suspended:
		return failure(http.StatusForbidden, "Sorry. Your account was suspended."), true
	case !c.token.user.installation.suspendedAt.IsZero():
		return installationSuspended(), true
	default:
		return reply{}, false
	}
}

func tooManyFailures() reply {
	return failure(http.StatusForbidden, "Maximum number of login attempts exceeded. Please try again later.")
}

// metered runs serve if the caller's limits allow. A 304 costs no quota.
func (s *Server) metered(c *call, serve func() reply) reply {
	defer s.reportQuota(c)
	u, limit, caller := s.usageOf(c)
	cost := 5
	if c.Method == http.MethodGet || c.Method == http.MethodHead {
		cost = 1
	}
	points := u.points.current(time.Minute)
	if !s.spend(points, cost, pointsPerMinute) {
		return s.secondaryLimit(c.header, seconds(time.Until(points.reset)))
	}
	if !s.spend(u.quota.current(time.Hour), 1, limit) {
		return failure(s.opts.RateLimitStatus, "API rate limit exceeded for "+caller+".")
	}
	r := serve()
	if r.status == http.StatusNotModified {
		u.quota.used--
	}
	return r
}

func (s *Server) reportQuota(c *call) {
	if s.opts.NoRateLimits {
		return
	}
	u, limit, _ := s.usageOf(c)
	quota := u.quota.current(time.Hour)
	c.header.Set("X-RateLimit-Limit", strconv.Itoa(limit))
	c.header.Set("X-RateLimit-Remaining", strconv.Itoa(limit-quota.used))
	c.header.Set("X-RateLimit-Used", strconv.Itoa(quota.used))
	c.header.Set("X-RateLimit-Reset", strconv.FormatInt(quota.reset.Add(time.Second-1).Unix(), 10))
	c.header.Set("X-RateLimit-Resource", "core")
}

func (s *Server) secondaryLimit(header http.Header, retryAfter int) reply {
	header.Set("Retry-After", strconv.Itoa(retryAfter))
	return failure(s.opts.RateLimitStatus, "You have exceeded a secondary rate limit. Please wait a few minutes before you try again.")
}

// usageOf gives all the tokens of a user, or of an installation, one quota.
func (s *Server) usageOf(c *call) (u *usage, limit int, caller string) {
	if c.token.live() && c.token.kind == kindInstallation {
		return &c.token.owner.usage, installationQuota, fmt.Sprintf("installation ID %d", installationID(c.token.owner))
	}
	if c.token.live() {
		return &c.token.user.usage, userQuota, fmt.Sprintf("user ID %d", c.token.user.id)
	}
	return s.addressUsage(c), anonymousQuota, c.address()
}

func (s *Server) addressUsage(c *call) *usage {
	address := c.address()
	if s.limits.addresses[address] == nil {
		s.limits.addresses[address] = &usage{}
	}
	return s.limits.addresses[address]
}

func (c *call) address() string {
	if host, _, err := net.SplitHostPort(c.RemoteAddr); err == nil {
		return host
	}
	return c.RemoteAddr
}
