package access

import "strings"

// AnyScope stands for the scopes of a GitHub App's token, which has permissions
// instead. No sign-in can widen those.
const AnyScope = "*"

// widerScope maps each scope that an upstream may need to the one that includes
// it. GitHub drops scopes that it does not know, so no others are insisted on.
var widerScope = map[string]string{
	"repo": "", "public_repo": "repo", "repo:status": "repo", "repo:invite": "repo", "repo_deployment": "repo", "security_events": "repo",
	"user": "", "read:user": "user", "user:email": "user", "user:follow": "user",
	"admin:org": "", "write:org": "admin:org", "read:org": "write:org",
	"admin:repo_hook": "repo", "write:repo_hook": "admin:repo_hook", "read:repo_hook": "write:repo_hook",
	"admin:public_key": "", "write:public_key": "admin:public_key", "read:public_key": "write:public_key",
	"admin:gpg_key": "", "write:gpg_key": "admin:gpg_key", "read:gpg_key": "write:gpg_key",
	"write:packages": "", "read:packages": "write:packages", "delete:packages": "",
	"project": "", "read:project": "project",
	"admin:org_hook": "", "codespace": "", "delete_repo": "", "gist": "", "notifications": "", "workflow": "",
}

// Lacks returns the first of the scopes that the token is known not to have, or "".
func (t TokenState) Lacks(scopes []string) string {
	if t.Scopes == "" || t.Scopes == AnyScope {
		return ""
	}
	for _, scope := range scopes {
		_, known := widerScope[scope]
		if known && !t.includes(scope) {
			return scope
		}
	}
	return ""
}

func (t TokenState) includes(scope string) bool {
	for ; scope != ""; scope = widerScope[scope] {
		for granted := range strings.SplitSeq(t.Scopes, ",") {
			if granted == scope {
				return true
			}
		}
	}
	return false
}
