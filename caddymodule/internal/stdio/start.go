package stdio

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// eraLife is how long a probe's finding is trusted. With npx, a program can be upgraded
// while the gateway runs.
const eraLife = time.Hour

// notModern is answered with a plain 400, at which a client of both eras falls back
// to initialize.
func notModern() error {
	return refusal.New(refusal.Malformed, "legacy_server", "This MCP server does not answer to revision %s. Connect with initialize, as in 2025-11-25.", firstModern)
}

func (srv *Server) knownEra() era {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if time.Since(srv.probed) > eraLife {
		return unknownEra
	}
	return srv.era
}

func (srv *Server) noteProbe(found era, crashed bool) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	srv.era, srv.probed = found, time.Now()
	if crashed {
		srv.fatalProbes++
	} else {
		srv.fatalProbes = 0
	}
}

// noteInitialized takes a program for a legacy one if it keeps crashing at the probe,
// yet accepts initialize. More probes would lock its users out for crashing it.
func (srv *Server) noteInitialized() {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.fatalProbes >= freeCrashes {
		srv.era, srv.probed, srv.fatalProbes = legacyOnly, time.Now(), 0
	}
}

// processFor returns the session's process. It starts one if there is none, or if the
// caller's GitHub token has changed, since a program reads its variables only once.
func (srv *Server) processFor(ctx context.Context, s *session, caller gate.Admission) (*process, error) {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	s.mu.Lock()
	current, retired := s.current, s.retired
	s.mu.Unlock()
	// A request that was let in just before the token changed still has the old one.
	if current != nil && (current.token == caller.GitHubToken || retired != nil && retired.token == caller.GitHubToken) {
		return current, nil
	}

	if s.modern && srv.knownEra() == legacyOnly {
		srv.end(s, endUnused)
		return nil, notModern() // The request before this one has found that out.
	}
	p, err := srv.start(s, caller)
	if err == nil {
		err = srv.prepare(s, p)
	}
	if err != nil {
		srv.end(s, endUnused)
		return nil, err
	}
	s.switchTo(p)
	return p, nil
}

// prepare does not stop when one caller leaves, since others may be waiting for it.
func (srv *Server) prepare(s *session, p *process) error {
	ctx, cancel := context.WithTimeout(context.Background(), prepareLimit)
	defer cancel()
	if !s.modern {
		if err := s.replay(ctx, p); err != nil {
			return noSession()
		}
		return nil
	}
	if srv.knownEra() == speaksModern {
		return nil
	}
	found := s.probe(ctx, p)
	srv.noteProbe(found, isClosed(p.exited) && p.ending() == endCrash)
	switch {
	case found == speaksModern:
		return nil
	case isClosed(p.exited):
		// Some legacy programs crash at a method that they do not know, so this is a 400 too.
		return refusal.New(refusal.Malformed, "server_crashed", "%s", p.explain())
	}
	return notModern()
}

func (srv *Server) start(s *session, caller gate.Admission) (*process, error) {
	program := srv.opts.Program
	command, err := program.commandFor(caller)
	if err != nil {
		return nil, err
	}
	log := func() *zap.Logger {
		return srv.opts.Log().With(zap.String("resource", srv.opts.Issuer+srv.opts.Path), zap.String("command", program.Command),
			zap.String("user_id", caller.UserID), zap.String("login", caller.Login))
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if isClosed(s.ended) && s.modern {
		return nil, tryLater("server_ended", time.Second, "The MCP server's process has just ended. Send the request again.")
	}
	if isClosed(s.ended) {
		return nil, noSession()
	}
	p, err := startProcess(command, caller.GitHubToken, newOutput(log, append([]string{caller.GitHubToken}, program.Secrets...)))
	if err != nil {
		log().Error("a stdio server could not be started", zap.Error(err))
		return nil, tryLater("server_not_started", 5*time.Second, "The MCP server could not be started. Try again, and ask the operator to look at the gateway's log.")
	}
	s.running = append(s.running, p)
	srv.metrics.starts.Inc()
	srv.metrics.processes.Inc()
	log().Info("stdio server started")
	srv.alive.Go(func() {
		<-p.exited
		srv.noteExit(p, log())
	})
	go srv.relay(s, p)
	return p, nil
}

func (srv *Server) noteExit(p *process, log *zap.Logger) {
	srv.metrics.processes.Dec()
	srv.metrics.exits.WithLabelValues(p.ending().label).Inc()
	if p.ending() == endCrash {
		log.Error("stdio server crashed: it " + p.outcome)
	} else {
		log.Info("stdio server ended", zap.String("reason", p.ending().label))
	}
}

// relay passes on all that a process says, and then fails the calls that it left.
func (srv *Server) relay(s *session, p *process) {
	p.read(func(m *message) { s.receive(p, m) }, func() {
		// The ID may be in the part that was dropped, so any of the calls may be the one.
		s.failCalls("The MCP server sent a message of more than 16 MiB, which was dropped. Ask it for less at a time.",
			func(c *call) bool { return c.process == p && c.method != methodListen })
	})
	if p.ending() == endCrash {
		srv.mu.Lock()
		srv.crashes.note(s.userID, time.Now())
		srv.mu.Unlock()
	}
	if s.forget(p) {
		srv.end(s, endUnused)
	}
	s.failCalls(p.explain(), func(c *call) bool { return c.process == p })
}
