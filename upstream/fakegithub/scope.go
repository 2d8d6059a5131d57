package fakegithub

import (
	"slices"
	"strings"
)

// parentScope maps each scope that GitHub knows to the one that implies it.
var parentScope = map[string]string{
	"repo": "", "public_repo": "repo", "repo:status": "repo", "repo:invite": "repo",
	"repo_deployment": "repo", "security_events": "repo",
	"user": "", "read:user": "user", "user:email": "user", "user:follow": "user",
	"admin:org": "", "write:org": "admin:org", "read:org": "write:org",
	"admin:repo_hook": "", "write:repo_hook": "admin:repo_hook", "read:repo_hook": "write:repo_hook",
	"admin:public_key": "", "write:public_key": "admin:public_key", "read:public_key": "write:public_key",
	"admin:gpg_key": "", "write:gpg_key": "admin:gpg_key", "read:gpg_key": "write:gpg_key",
	"write:packages": "", "read:packages": "write:packages", "delete:packages": "",
	"project": "", "read:project": "project",
	"admin:org_hook": "", "codespace": "", "delete_repo": "", "gist": "", "notifications": "", "workflow": "",
}

// parseScopes reads a scope parameter. A GitHub App's is ignored.
func (s *Server) parseScopes(scope string) (scopes []string, offline bool) {
	if s.opts.GitHubApp {
		return nil, false
	}
	scopes = strings.Fields(strings.ReplaceAll(scope, ",", " "))
	return foldScopes(scopes), slices.Contains(scopes, "offline_access")
}

// foldScopes sorts scopes and drops the unknown and the implied.
func foldScopes(scopes []string) []string {
	folded := []string{}
	for _, scope := range scopes {
		if parent, known := parentScope[scope]; known && !hasScope(scopes, parent) {
			folded = append(folded, scope)
		}
	}
	slices.Sort(folded)
	return slices.Compact(folded)
}

func hasScope(granted []string, scope string) bool {
	for ; scope != ""; scope = parentScope[scope] {
		if slices.Contains(granted, scope) {
			return true
		}
	}
	return false
}
