package fakegithub

import (
	"net/http"
	"strings"
	"time"
)

// Fault is a way for some requests to go wrong.
type Fault struct {
	// Delay holds the reply back. The request has had its effect by then, whether
	// or not its sender still listens.
	Delay time.Duration
	// Status, if set, is answered with Message in GitHub's form, and the request has no effect.
	Status  int
	Message string
}

// SetFault applies f to each request whose path contains text. The zero Fault ends it.
func (s *Server) SetFault(text string, f Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults[text] = f
}

// faultFor joins the faults that apply to a request.
func (s *Server) faultFor(r *http.Request) (all Fault) {
	for text, f := range s.faults {
		if strings.Contains(r.URL.Path, text) {
			all.Delay = max(all.Delay, f.Delay)
			if f.Status > all.Status {
				all.Status, all.Message = f.Status, f.Message
			}
		}
	}
	return all
}

// SetAPILag makes the API go on showing each membership that is removed from now on
// for that long, though its webhook is delivered at once.
func (s *Server) SetAPILag(lag time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.apiLag = lag
}

// lingering names a membership of an org or a team.
type lingering struct {
	user  *account
	group any
}

func (s *Server) linger(user *account, group any) {
	s.shownUntil[lingering{user, group}] = time.Now().Add(s.apiLag)
}

func (s *Server) stillShows(user *account, group any) bool {
	return time.Now().Before(s.shownUntil[lingering{user, group}])
}

// SetSuspended suspends or restores an account, as managed users and Enterprise
// Server offboard. Its memberships stay, and no webhook is sent.
func (s *Server) SetSuspended(login string, suspended bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mustUser(login).suspended = suspended
}

// SetClientSecret replaces the app's client secret, as when it is deleted.
func (s *Server) SetClientSecret(secret string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.opts.ClientSecret = secret
}
