package api

import (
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
	if err := req.checkOrigin(); err != nil {
		return err
	}
	p := project{
		ID:        strings.ToLower(rand.Text()),
		Name:      name,
		Origin:    originBlank,
		Owner:     c.Login,
		CreatedAt: time.Now().UTC().Truncate(time.Second),
	}
	if err := s.store.createProject(r.Context(), c, p); err != nil {
		return fmt.Errorf("creating a project: %w", err)
	}
	writeJSON(w, http.StatusCreated, p)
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

func (req projectRequest) checkOrigin() error {
	switch req.Origin {
	case "", originBlank:
		if req.SourceRepository != "" {
			return badInput("source_repository", "A blank project has no source repository. Leave it out.")
		}
		return nil
	default:
		return badInput("origin", `The origin must be "blank", or left out.`)
	}
}
