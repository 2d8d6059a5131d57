package gate

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// TokenHeader checks the header in which an upstream is to get GitHub tokens,
// and returns its canonical name.
func TokenHeader(name string) (string, error) {
	canonical := http.CanonicalHeaderKey(name)
	taken := slices.Concat(identityHeaders[:], strings.Fields("Host Cookie Connection Upgrade Te Trailer Transfer-Encoding Keep-Alive Content-Length Content-Type Proxy-Authorization Origin X-Forwarded-For X-Forwarded-Host X-Forwarded-Proto"))
	if !httpguts.ValidHeaderFieldName(name) || slices.Contains(taken, canonical) {
		return "", fmt.Errorf("%q cannot carry a token: name a header of its own, such as X-GitHub-Token, or Authorization", name)
	}
	return canonical, nil
}

// tokenForUpstream returns the GitHub token that the upstream should get, or "".
func (g *Gate) tokenForUpstream(ctx context.Context, res *resource.Resource, caller *membership.Caller, pass access.Pass) (string, error) {
	switch {
	case !res.GetsGitHubToken():
		return "", nil
	case caller.Kind == access.GitHubToken:
		// A weak token must not unlock its user's stored one.
		return caller.Bearer, nil
	}
	return g.Members.GitHubToken(ctx, pass.User)
}

func setGitHubToken(h http.Header, name, token string) {
	switch {
	case name == "":
	case token == "":
		delete(h, name)
	case name == "Authorization":
		h[name] = []string{"Bearer " + token}
	default:
		h[name] = []string{token}
	}
}
