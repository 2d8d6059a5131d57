package fakegithub

import (
	"bytes"
	"embed"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

//go:embed *.html pages.css
var pageFiles embed.FS

var pageTemplates = template.Must(template.ParseFS(pageFiles, "*.html", "pages.css"))

// page is the data of every template.
type page struct {
	Title    string
	Message  string
	Action   string
	Hidden   url.Values
	Scopes   []string
	Accounts []*choice
	User     *choice
	AppName  string
}

// choice is an account as the pages show it.
type choice struct {
	Login  string
	Avatar string
	Note   string
}

func (s *Server) choices() []*choice {
	var choices []*choice
	for _, user := range s.featured {
		choices = append(choices, s.choice(user))
	}
	return choices
}

// choice describes user as things stand, so the note stays true after a change.
func (s *Server) choice(user *account) *choice {
	var notes []string
	for _, org := range user.orgs() {
		note := "Ordinary member of " + org.login
		if user.memberships[org].role == RoleAdmin {
			note = "Owner of " + org.login
		}
		var teams []string
		for slug, t := range org.teams {
			if t.stateOf(user) == StateActive {
				teams = append(teams, slug)
			}
		}
		slices.Sort(teams)
		if len(teams) > 0 {
			note = "Member of " + org.login + " and its team " + strings.Join(teams, ", ")
		}
		if sso := user.sso[org]; sso != nil && sso.pending {
			note = "In " + org.login + ", but has not authorized single sign-on"
		}
		notes = append(notes, note)
	}
	if len(notes) == 0 {
		notes = append(notes, "In no organization")
	}
	if user.login == "admin" {
		notes = append(notes, "just a name")
	}
	return &choice{Login: user.login, Avatar: s.avatarURL(user), Note: strings.Join(notes, "; ")}
}

func (s *Server) showMessage(w http.ResponseWriter, status int, title, message string) {
	s.render(w, status, "message", page{Title: title, Message: message})
}

func (s *Server) showNotFound(w http.ResponseWriter, _ *http.Request) {
	s.showMessage(w, http.StatusNotFound, "Page not found", "This stand-in has GitHub's sign-in pages and part of its API, and nothing else.")
}

func (s *Server) render(w http.ResponseWriter, status int, name string, p page) {
	var html bytes.Buffer
	if err := pageTemplates.ExecuteTemplate(&html, name, p); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; img-src 'self'; style-src 'unsafe-inline'; frame-ancestors 'none'")
	w.WriteHeader(status)
	write(w, html.Bytes())
}
