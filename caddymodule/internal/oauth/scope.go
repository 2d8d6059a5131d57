package oauth

import (
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// offlineScope changes nothing here, since every grant has a refresh token. But some
// clients use theirs only if this scope was offered and granted. It is no scope of a
// resource, so it is in no challenge, resource metadata or access token.
const offlineScope = "offline_access"

// asksOffline reports whether a scope parameter names offlineScope.
func asksOffline(scope string) bool {
	return slices.Contains(strings.Fields(scope), offlineScope)
}

// grantedScope returns the scope that a client is told it has.
func grantedScope(offline bool) string {
	if offline {
		return token.Scope + " " + offlineScope
	}
	return token.Scope
}
