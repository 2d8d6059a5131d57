package fakegithub

import "time"

const (
	userQuota          = 5000 // an hour
	installationQuota  = 5000 // an hour: the least that GitHub gives, whatever the org's size
	anonymousQuota     = 60   // an hour, for each address
	pointsPerMinute    = 900
	tokenRequestsLimit = 2000 // an hour, for the app
	userCodesLimit     = 50   // an hour, for the app
	failuresPerMinute  = 25   // GitHub does not publish its threshold
)

// limits holds the counters that belong to no user.
type limits struct {
	addresses      map[string]*usage
	tokenRequests  window
	userCodes      window
	secondaryUntil time.Time
}

// usage is what one user, or one anonymous address, has spent.
type usage struct {
	quota    window
	points   window
	failures window
}

// window is a counter that starts again when its period is over.
type window struct {
	used  int
	reset time.Time
}

func (w *window) current(period time.Duration) *window {
	if now := time.Now(); !now.Before(w.reset) {
		*w = window{reset: now.Add(period)}
	}
	return w
}

// spend adds cost to w, or reports that this would pass the limit.
func (s *Server) spend(w *window, cost, limit int) bool {
	if w.used+cost > limit && !s.opts.NoRateLimits {
		return false
	}
	w.used += cost
	return true
}

// SetQuota sets how many of a user's 5,000 hourly REST requests remain.
func (s *Server) SetQuota(login string, remaining int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mustUser(login).usage.quota.current(time.Hour).used = userQuota - min(max(remaining, 0), userQuota)
}

// StartSecondaryLimit refuses every REST request, with Retry-After, for the
// next d. Zero ends the limit.
func (s *Server) StartSecondaryLimit(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.limits.secondaryUntil = time.Now().Add(d)
}

// seconds rounds up, so that a client which waits that long has waited enough.
func seconds(d time.Duration) int {
	return int((d + time.Second - 1) / time.Second)
}
