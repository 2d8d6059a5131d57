package api

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/upstream/api/internal/github"
	"github.com/orglatch/orglatch/upstream/web"
)

// Options configures a [Server].
type Options struct {
	// Database is the SQLite file. It and its directory are created if missing.
	Database string
	// GitHubAPIURL is the REST base of the GitHub that the gateway signs users
	// in with, and the only place that their tokens are sent to. It is required;
	// see [GitHubAPIURL].
	GitHubAPIURL string
}

// Server serves the API under /api/, and the web app everywhere else.
type Server struct {
	github     *github.Client
	background *background
	store      *store
	mux        *http.ServeMux
}

// Open opens the database and brings its schema up to date. It refuses a
// database that a newer version has written. The caller must close the Server.
func Open(ctx context.Context, opts Options) (*Server, error) {
	if opts.Database == "" {
		return nil, errors.New("no database given: name the SQLite file to keep projects in")
	}
	client, err := github.New(opts.GitHubAPIURL)
	if err != nil {
		return nil, err
	}
	st, err := openStore(ctx, opts.Database)
	if err != nil {
		return nil, fmt.Errorf("opening database %s: %w", opts.Database, err)
	}
	if err := st.failUnfinishedRuns(ctx, now(), reasonRestart); err != nil {
		return nil, errors.Join(fmt.Errorf("writing to database %s: %w", opts.Database, err), st.db.Close())
	}
	s := &Server{github: client, background: newBackground(), store: st}
	s.mux = s.routes()
	return s, nil
}

// ServeHTTP implements [http.Handler].
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mux.ServeHTTP(w, r)
}

// Close stops the runs in progress and releases the database.
func (s *Server) Close() error {
	s.background.stop()
	return s.store.db.Close()
}

func (s *Server) routes() *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle("/api/health", methods{http.MethodGet: s.health})
	mux.Handle("/api/whoami", methods{http.MethodGet: withCaller(whoami)})
	mux.Handle("/api/projects", methods{
		http.MethodGet:  withCaller(s.listProjects),
		http.MethodPost: withCaller(s.createProject),
	})
	mux.Handle("/api/projects/{id}", methods{
		http.MethodGet:    withCaller(s.getProject),
		http.MethodPatch:  withCaller(s.renameProject),
		http.MethodDelete: withCaller(s.deleteProject),
	})
	mux.Handle("/api/projects/{id}/runs", methods{http.MethodGet: withCaller(s.listRuns)})
	mux.Handle("/api/github/accounts", methods{http.MethodGet: withCaller(s.listAccounts)})
	mux.Handle("/api/github/repos", methods{http.MethodGet: withCaller(s.listRepositories)})
	mux.Handle("/api", endpoint(notFound))
	mux.Handle("/api/", endpoint(notFound))
	mux.Handle("/", web.Handler())
	return mux
}

func (s *Server) health(w http.ResponseWriter, r *http.Request) error {
	if err := s.store.db.PingContext(r.Context()); err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, map[string]string{"status": "ok"})
	return nil
}

func notFound(http.ResponseWriter, *http.Request) error {
	return &refusal{status: http.StatusNotFound, Code: "not_found", Description: "The API has no such route."}
}

// An endpoint either writes its answer or returns an error, never both.
type endpoint func(http.ResponseWriter, *http.Request) error

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := e(w, r); err != nil {
		writeError(w, r, err)
	}
}

// methods holds one path's endpoints. ServeMux can match methods too, but its
// 405 is plain text.
type methods map[string]endpoint

func (m methods) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if e, ok := m[method]; ok {
		e.ServeHTTP(w, r)
		return
	}
	allowed := strings.Join(slices.Sorted(maps.Keys(m)), ", ")
	w.Header().Set("Allow", allowed)
	writeError(w, r, &refusal{
		status:      http.StatusMethodNotAllowed,
		Code:        "method_not_allowed",
		Description: "This route takes " + allowed + ".",
	})
}
