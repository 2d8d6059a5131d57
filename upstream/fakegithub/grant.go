package fakegithub

import (
	"cmp"
	"slices"
	"time"
)

const (
	appID             = 1
	appName           = "Stand-in app"
	maxTokensPerScope = 10
	offlineTTL        = 8 * time.Hour
	refreshTTL        = 15897600 * time.Second
)

// grant is a user's authorization of the app.
type grant struct {
	serial  int64
	scopes  []string
	tokens  []*token // oldest first
	created window   // tokens made this hour, refreshes aside
}

// approval is what a user agreed to in one web or device flow.
type approval struct {
	user    *account
	grant   *grant
	scopes  []string
	offline bool
}

// current is false once the user has revoked the app.
func (a approval) current() bool { return a.grant != nil && a.user.grant == a.grant }

// AppTokens returns the live access tokens that the app holds for a user,
// oldest first.
func (s *Server) AppTokens(login string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var values []string
	if g := s.mustUser(login).grant; g != nil {
		for _, t := range g.tokens {
			if t.live() {
				values = append(values, t.value)
			}
		}
	}
	return values
}

// RevokeAppTokens is a user revoking the app: all its tokens die, and
// github_app_authorization/revoked is delivered before the call returns.
// GitHub tells only GitHub Apps; for an OAuth App's silence use [Server.RevokeToken].
func (s *Server) RevokeAppTokens(login string) {
	s.announce(func() []event {
		user := s.mustUser(login)
		user.revokeGrant()
		return []event{s.authorizationRevoked(user)}
	})
}

func (a *account) revokeGrant() {
	if a.grant == nil {
		return
	}
	for _, t := range a.grant.tokens {
		t.revoked = true
	}
	a.grant = nil
}

// approve records that user agreed to the scope parameter of a request.
func (s *Server) approve(user *account, scope string) approval {
	if user.grant == nil {
		user.grant = &grant{serial: s.next()}
	}
	g := user.grant
	scopes, offline := s.parseScopes(scope)
	g.scopes = foldScopes(slices.Concat(g.scopes, scopes))
	if len(scopes) == 0 {
		scopes = g.scopes // Asking for nothing yields all that was ever granted.
	}
	return approval{user: user, grant: g, scopes: scopes, offline: offline}
}

// issueAppToken evicts the oldest token of the same scopes when ten exist.
func (s *Server) issueAppToken(a approval) *token {
	g := a.grant
	g.tokens = slices.DeleteFunc(g.tokens, func(t *token) bool { return t.revoked })
	peers := slices.DeleteFunc(slices.Clone(g.tokens), func(t *token) bool { return !slices.Equal(t.scopes, a.scopes) })
	if len(peers) >= maxTokensPerScope {
		peers[0].revoked = true
	}

	t := &token{kind: kindOAuth, user: a.user, scopes: a.scopes}
	if s.opts.GitHubApp {
		t.kind = kindAppUser
	}
	s.issue(t, random(base62, 36))
	if !s.opts.LastingTokens || a.offline {
		t.expires = t.created.Add(cmp.Or(s.opts.TokenTTL, offlineTTL))
		t.refresh = s.secret("ghr_" + random(base62, 76))
		s.refreshTokens[t.refresh] = t
	}
	g.tokens = append(g.tokens, t)
	return t
}
