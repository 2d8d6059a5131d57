package api

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const (
	originBlank   = "blank"
	originGitHub  = "github"
	maxNameLength = 100
)

type project struct {
	ID               string  `json:"project_id"`
	Name             string  `json:"name"`
	Origin           string  `json:"origin"`
	SourceRepository *string `json:"source_repository"`
	// Owner is not stored. Only its owner sees a project, so it is the caller's
	// login, which stays right after a rename.
	Owner     string    `json:"owner"`
	CreatedAt time.Time `json:"created_at"`
}

type projectRequest struct {
	Name             string `json:"name"`
	Origin           string `json:"origin"`
	SourceRepository string `json:"source_repository"`
}

func (s *Server) listProjects(w http.ResponseWriter, r *http.Request, c caller) error {
	projects, err := s.store.listProjects(r.Context(), c)
	if err != nil {
		return fmt.Errorf("listing projects: %w", err)
	}
	writeJSON(w, http.StatusOK, projects)
	return nil
}

func (s *Server) createProject(w http.ResponseWriter, r *http.Request, c caller) error {
	var req projectRequest
	if err := readJSON(w, r, &req); err != nil {
		return err
	}
	name, err := projectName(req.Name)
	if err != nil {
		return err
	}
	source, err := s.sourceRepository(req)
	if err != nil {
		return err
	}
	p := project{ID: newID(), Name: name, Origin: cmp.Or(req.Origin, originBlank), SourceRepository: source, Owner: c.Login, CreatedAt: now()}
	var first *run
	if source != nil {
		first = &run{ID: newID(), Kind: kindImport, Status: statusRunning, StartedAt: p.CreatedAt}
	}
	if err := s.store.createProject(r.Context(), c, p, first); err != nil {
		return fmt.Errorf("creating a project: %w", err)
	}
	if first != nil {
		token := githubToken(r)
		s.background.start(func(ctx context.Context) { s.importRepository(ctx, *first, *source, token) })
	}
	w.Header().Set("Location", "/api/projects/"+p.ID)
	writeJSON(w, http.StatusCreated, p)
	return nil
}

func (s *Server) getProject(w http.ResponseWriter, r *http.Request, c caller) error {
	p, err := s.store.getProject(r.Context(), c, r.PathValue("id"))
	if err != nil {
		return fmt.Errorf("reading a project: %w", err)
	}
	writeJSON(w, http.StatusOK, p)
	return nil
}

func (s *Server) renameProject(w http.ResponseWriter, r *http.Request, c caller) error {
	var req struct {
		Name string `json:"name"`
	}
	if err := readJSON(w, r, &req); err != nil {
		return err
	}
	name, err := projectName(req.Name)
	if err != nil {
		return err
	}
	p, err := s.store.renameProject(r.Context(), c, r.PathValue("id"), name)
	if err != nil {
		return fmt.Errorf("renaming a project: %w", err)
	}
	writeJSON(w, http.StatusOK, p)
	return nil
}

func (s *Server) deleteProject(w http.ResponseWriter, r *http.Request, c caller) error {
	if err := s.store.deleteProject(r.Context(), c, r.PathValue("id")); err != nil {
		return fmt.Errorf("deleting a project: %w", err)
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

// projectName returns name as it is stored, or the reason why it cannot be.
func projectName(name string) (string, error) {
	name = strings.TrimSpace(name)
	switch {
	case name == "":
		return "", badInput("name", "A project needs a name.")
	case utf8.RuneCountInString(name) > maxNameLength:
		return "", badInput("name", fmt.Sprintf("The name must be at most %d characters long.", maxNameLength))
	case strings.ContainsFunc(name, unicode.IsControl):
		return "", badInput("name", "The name must be one line, with no control characters.")
	}
	return name, nil
}

// sourceRepository returns the owner/repo to import, or nil for a blank project.
func (s *Server) sourceRepository(req projectRequest) (*string, error) {
	switch req.Origin {
	case "", originBlank:
		if req.SourceRepository != "" {
			return nil, badInput("source_repository", `A blank project has no source repository. Leave it out, or set the origin to "github".`)
		}
		return nil, nil
	case originGitHub:
		// The input is not echoed: a pasted URL may hold credentials.
		fullName, ok := s.github.ParseRepository(req.SourceRepository)
		if !ok {
			return nil, badInput("source_repository", "The source repository must be owner/repo or the URL of a GitHub repository.")
		}
		return &fullName, nil
	default:
		return nil, badInput("origin", `The origin must be "blank" or "github".`)
	}
}

func newID() string { return strings.ToLower(rand.Text()) }

// now is as precise as the store, so that a record reads back as it was created.
func now() time.Time { return time.Now().UTC().Truncate(time.Second) }
