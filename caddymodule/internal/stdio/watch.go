package stdio

import (
	"context"
	"time"
)

// watchInterval, with the second that a process may take to end, is within the 2 s
// that a process may outlive its user's access.
const watchInterval = 250 * time.Millisecond

// New returns a Server, which starts no process until a client connects.
func New(opts Options) *Server {
	srv := &Server{opts: opts, metrics: newMetrics(opts.Issuer, opts.Path), closed: make(chan struct{}), sessions: map[string]*session{}, crashes: crashes{}}
	go func() {
		ticker := time.NewTicker(watchInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				srv.watch(time.Now())
			case <-srv.closed:
				return
			}
		}
	}()
	return srv
}

// watch ends the sessions whose time has come.
func (srv *Server) watch(now time.Time) {
	for _, s := range srv.all() {
		s.expireBacklog(now)
		s.stopRetired(now)
		switch a := s.activity(); {
		case !a.working && srv.opts.Exiting():
			srv.end(s, endShutdown) // Caddy would wait for its streams for ever.
		case !a.working && !a.subscribed && now.Sub(a.lastUsed) >= srv.opts.Program.Idle:
			srv.end(s, endIdle)
		default:
			go srv.recheck(s)
		}
	}
}

// recheck ends a session with its caller's access, and follows their GitHub token.
func (srv *Server) recheck(s *session) {
	// If GitHub is slow, the next check takes over, and sees a revocation meanwhile.
	ctx, cancel := context.WithTimeout(context.Background(), watchInterval)
	defer cancel()
	s.mu.Lock()
	caller, current := s.caller, s.current
	s.mu.Unlock()
	token, err := caller.Recheck(ctx)
	switch {
	case err != nil:
		srv.end(s, endAccess)
	case token != "" && current != nil && token != current.token:
		caller.GitHubToken = token
		_, _ = srv.processFor(ctx, s, caller) // If that fails, it has ended the session.
	}
}
