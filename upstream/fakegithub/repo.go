package fakegithub

import (
	"strings"
	"time"
)

type repo struct {
	id          int64
	owner       *account
	name        string
	description string
	language    string
	branch      string
	private     bool
	created     time.Time
	pushed      time.Time
}

// filesByLanguage gives each repository the tree that is usual for its language.
var filesByLanguage = map[string][]string{
	"Go":         {".github/workflows/ci.yml", "Dockerfile", "Makefile", "README.md", "cmd/server/main.go", "go.mod", "go.sum", "internal/config/config.go"},
	"TypeScript": {".github/workflows/ci.yml", "README.md", "package-lock.json", "package.json", "src/index.ts", "tsconfig.json"},
	"Python":     {".gitignore", "README.md", "pyproject.toml", "src/main.py", "tests/test_main.py"},
	"HCL":        {"README.md", "main.tf", "modules/network/main.tf", "outputs.tf", "variables.tf"},
	"Shell":      {".editorconfig", "README.md", "bin/setup", "install.sh"},
	"HTML":       {"LICENSE", "README.md", "assets/site.css", "index.html"},
}

func (r *repo) fullName() string { return r.owner.login + "/" + r.name }

func (r *repo) files() []string { return filesByLanguage[r.language] }

func (r *repo) content(path string) string {
	if path == "README.md" {
		return "# " + r.name + "\n\n" + r.description + ".\n"
	}
	return "A stand-in for " + path + " of " + r.name + ".\n"
}

func (s *Server) repo(owner, name string) *repo {
	if a := s.account(owner); a != nil {
		return a.repos[strings.ToLower(name)]
	}
	return nil
}

func (s *Server) repoJSON(r *repo) object {
	url, page := s.apiURL("/repos/"+r.fullName()), s.origin+"/"+r.fullName()
	visibility := "public"
	if r.private {
		visibility = "private"
	}
	return object{
		"id": r.id, "node_id": nodeID("Repository", r.id), "name": r.name, "full_name": r.fullName(),
		"owner": s.accountJSON(r.owner), "description": r.description, "language": r.language,
		"private": r.private, "visibility": visibility, "default_branch": r.branch,
		"fork": false, "archived": false, "disabled": false, "topics": []string{},
		"stargazers_count": r.id % 23, "forks_count": r.id % 5, "open_issues_count": r.id % 11,
		"url": url, "contents_url": url + "/contents/{+path}", "html_url": page, "clone_url": page + ".git",
		"created_at": timestamp(r.created), "updated_at": timestamp(r.pushed), "pushed_at": timestamp(r.pushed),
	}
}
