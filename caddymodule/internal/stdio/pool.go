package stdio

import (
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// Options is what a Server works with.
type Options struct {
	Program      *Program
	Issuer, Path string
	// Log returns the logger of the config in force, since a Server outlives reloads.
	Log func() *zap.Logger
	// Exiting reports whether the gateway is shutting down.
	Exiting func() bool
}

// Server is the sessions and processes of one run option.
type Server struct {
	opts    Options
	metrics metrics
	// closed is closed by Close, which then waits for alive.
	closed chan struct{}
	alive  sync.WaitGroup

	mu       sync.Mutex // guards the fields below, and is taken before a session's
	sessions map[string]*session
	crashes  crashes
	// era is what the latest probe found, at probed.
	era    era
	probed time.Time
	// fatalProbes counts the probes in a row at which the program has crashed.
	fatalProbes int
}

// Collectors returns the Server's metrics.
func (srv *Server) Collectors() []prometheus.Collector {
	return []prometheus.Collector{srv.metrics.processes, srv.metrics.starts, srv.metrics.exits}
}

func noSession() error {
	return refusal.New(refusal.NotFound, "no_session", "You have no session with this Mcp-Session-Id here: it has ended, or lives on another replica. Start a new one with initialize.")
}

func tryLater(cause string, after time.Duration, format string, args ...any) error {
	refused := refusal.New(refusal.Unavailable, cause, format, args...)
	refused.RetryAfter = after
	return refused
}

// find returns a caller's session, held until release is called.
func (srv *Server) find(id string, caller gate.Admission) (_ *session, release func(), _ error) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	s := srv.sessions[id]
	if s == nil || s.modern || !s.takeOver(caller) {
		return nil, nil, noSession()
	}
	return s, s.hold(), nil
}

// takeOver makes a caller the one whose access the session lives by, if it may use it.
func (s *session) takeOver(caller gate.Admission) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A weak raw token must not get at a process that holds its user's stored one.
	if caller.UserID != s.userID || caller.Credential != s.caller.Credential && caller.GitHubToken != s.caller.GitHubToken {
		return false
	}
	s.caller = caller
	return true
}

// open returns a new legacy session, or the caller's modern one, held until release
// is called.
func (srv *Server) open(fresh *session, caller gate.Admission) (_ *session, release func(), _ error) {
	srv.mu.Lock()
	if s := srv.sessions[fresh.id]; s != nil && s.takeOver(caller) {
		defer srv.mu.Unlock()
		return s, s.hold(), nil
	}
	leaving, err := srv.makeRoom(caller.UserID, time.Now())
	if err == nil {
		srv.sessions[fresh.id], release = fresh, fresh.hold()
	}
	srv.mu.Unlock()
	for _, p := range leaving {
		<-p.exited // The cap is on processes, so the old one goes first.
	}
	return fresh, release, err
}

// makeRoom ends a session of the user's own if that is needed, and never another's.
func (srv *Server) makeRoom(userID string, now time.Time) (leaving []*process, _ error) {
	program := srv.opts.Program
	if isClosed(srv.closed) || srv.opts.Exiting() {
		return nil, tryLater("shutdown", time.Second, "%s", endShutdown.advice)
	}
	if pause := srv.crashes.pause(userID, now); pause > 0 {
		return nil, tryLater("server_crashing", pause, "The MCP server %s keeps crashing, so it is not started again just now. Try again later, and ask the operator to look at its output in the gateway's log.", filepath.Base(program.Command))
	}
	var (
		own        int
		oldest     *session
		oldestUsed time.Time
	)
	for _, s := range srv.sessions {
		if s.userID != userID {
			continue
		}
		own++
		if a := s.activity(); !a.working && (oldest == nil || a.lastUsed.Before(oldestUsed)) {
			oldest, oldestUsed = s, a.lastUsed
		}
	}
	switch {
	case own >= program.MaxPerUser && oldest == nil:
		return nil, tryLater("user_processes", 5*time.Second, "All %d of your processes of this server are busy. Wait for a call to end, or ask the operator to raise max_processes.", own)
	case own >= program.MaxPerUser:
		delete(srv.sessions, oldest.id)
		return oldest.end(endEvicted), nil
	case len(srv.sessions) >= program.MaxProcesses:
		return nil, tryLater("max_processes", 30*time.Second, "This server is running as many processes as it may. Try again later, or ask the operator to raise max_processes.")
	}
	return nil, nil
}

// end ends a session, and returns its processes, which are gone within a second.
func (srv *Server) end(s *session, reason *ending) []*process {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.sessions[s.id] == s {
		delete(srv.sessions, s.id)
	}
	return s.end(reason)
}

func (srv *Server) all() []*session {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	return slices.Collect(maps.Values(srv.sessions))
}

// Close ends every process, and waits for that.
func (srv *Server) Close() {
	srv.mu.Lock()
	close(srv.closed)
	srv.mu.Unlock()
	for _, s := range srv.all() {
		srv.end(s, endShutdown)
	}
	srv.alive.Wait()
}
