package api

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/orglatch/orglatch/upstream/api/internal/github"
)

const (
	kindImport = "import"

	statusRunning   = "running"
	statusSucceeded = "succeeded"
	statusFailed    = "failed"

	reasonRestart = "The server restarted before the import had finished. Create the project again."
)

type run struct {
	ID         string           `json:"run_id"`
	Kind       string           `json:"kind"`
	Status     string           `json:"status"`
	StartedAt  time.Time        `json:"started_at"`
	FinishedAt *time.Time       `json:"finished_at"`
	Error      *string          `json:"error"`
	Result     *github.Snapshot `json:"result"`
}

func (s *Server) listRuns(w http.ResponseWriter, r *http.Request, c caller) error {
	p, err := s.store.getProject(r.Context(), c, r.PathValue("id"))
	if err != nil {
		return fmt.Errorf("reading a project: %w", err)
	}
	runs, err := s.store.listRuns(r.Context(), c, p.ID)
	if err != nil {
		return fmt.Errorf("listing runs: %w", err)
	}
	writeJSON(w, http.StatusOK, runs)
	return nil
}

// importRepository carries out a stored run. The token lives only here, which
// is why a run cannot be resumed after a restart.
func (s *Server) importRepository(ctx context.Context, r run, repository, token string) {
	snapshot, err := s.github.Snapshot(ctx, token, repository)
	if err != nil && ctx.Err() != nil {
		return // The next Open marks it failed, as it does after a crash.
	}
	r.Status, r.Result, r.FinishedAt = statusSucceeded, snapshot, new(now())
	if err != nil {
		logCause(err)
		r.Status, r.Error = statusFailed, new(err.Error())
	}
	if err := s.store.finishRun(context.WithoutCancel(ctx), r); err != nil {
		slog.Error("A run's end could not be recorded", "run", r.ID, "error", err)
	}
}

// A background runs work that outlives its request and ends with the server.
type background struct {
	ctx    context.Context
	cancel context.CancelFunc
	mu     sync.Mutex // keeps start from adding to work while stop waits for it
	work   sync.WaitGroup
}

func newBackground() *background {
	ctx, cancel := context.WithCancel(context.Background())
	return &background{ctx: ctx, cancel: cancel}
}

func (b *background) start(job func(context.Context)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.ctx.Err() == nil {
		b.work.Go(func() { job(b.ctx) })
	}
}

func (b *background) stop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.cancel()
	b.work.Wait()
}
