package fakegithub

import (
	"net/http"
	"strings"
)

// AddRepo adds a public repository, such as "acme/app", and returns its ID. A fork is
// one too. It panics if the name is taken.
func (s *Server) AddRepo(fullName string) int64 { return s.createRepo(fullName, false) }

// AddPrivateRepo is AddRepo for a repository that anonymous callers cannot see.
func (s *Server) AddPrivateRepo(fullName string) int64 { return s.createRepo(fullName, true) }

func (s *Server) createRepo(fullName string, private bool) int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := &repo{id: s.next(), language: "Go", branch: "main", private: private, created: seedTime, pushed: seedTime}
	s.placeRepo(r, fullName)
	return r.id
}

// MoveRepo renames or transfers a repository. The ID stays, and the old name redirects
// until somebody claims it.
func (s *Server) MoveRepo(fullName, newFullName string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.mustRepo(fullName)
	delete(r.owner.repos, strings.ToLower(r.name))
	s.movedRepos[strings.ToLower(fullName)] = r
	s.placeRepo(r, newFullName)
}

func (s *Server) mustRepo(fullName string) *repo {
	owner, name, _ := strings.Cut(fullName, "/")
	return must(s.repo(owner, name), "repository", fullName)
}

func (s *Server) placeRepo(r *repo, fullName string) {
	owner, name, _ := strings.Cut(fullName, "/")
	if s.repo(owner, name) != nil {
		panic("fakegithub: the repository " + fullName + " exists")
	}
	r.owner, r.name = must(s.account(owner), "account", owner), name
	if r.owner.repos == nil {
		r.owner.repos = map[string]*repo{}
	}
	r.owner.repos[strings.ToLower(name)] = r
	delete(s.movedRepos, strings.ToLower(fullName))
}

// missingRepo answers for a name that the caller sees no repository under.
func (s *Server) missingRepo(c *call) reply {
	r := s.movedRepos[strings.ToLower(c.PathValue("owner")+"/"+c.PathValue("repo"))]
	if r == nil || !c.token.sees(r) {
		return notFound()
	}
	c.header.Set("Location", s.apiURL("/repos/"+r.fullName()))
	return failure(http.StatusMovedPermanently, "Moved Permanently")
}
