package e2e

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestAccessTokenClaims(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.Register()
	reply := c.Redeem(c.Code("member")).Expect(200, `"token_type":"Bearer"`, `"expires_in":895`, `"scope":"mcp:invoke"`)
	equal(t, "Cache-Control", reply.Header.Get("Cache-Control"), "no-store")
	header, claims := rig.JWTPart(reply.Tokens().Access, 0), rig.JWTPart(reply.Tokens().Access, 1)
	equal(t, "alg and typ", []any{header["alg"], header["typ"]}, []any{"RS256", "at+jwt"})
	issued := claims["iat"].(float64)
	equal(t, "claims", claims, map[string]any{"iss": s.URL, "aud": s.URL + "/mcp", "sub": "1001", "gh_login": "member", "scope": "mcp:invoke", "org": "acme",
		"client_id": c.ID, "iat": issued, "nbf": issued, "exp": issued + 900, "jti": claims["jti"].(string), "grant_id": claims["grant_id"].(string)})
}

func TestACodeIsBoundToItsClientVerifierAndExactURI(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.Register()
	c.Redirect = "http://127.0.0.1:19998/callback" // Not the registered port.
	code := c.Code("member")
	c.Redeem(code, "client_id", s.Register().ID).Expect(400, "invalid_grant")
	c.Redeem(code, "code_verifier", oauth2.GenerateVerifier()).Expect(400, "invalid_grant", "code_verifier")
	c.Redeem(code, "code_verifier", "").Expect(400, "invalid_request", "code_verifier")
	c.Redeem(code, "redirect_uri", rig.Redirect).Expect(400, "invalid_grant", "redirect_uri")
	c.Redeem(code, "redirect_uri", "").Expect(400, "invalid_grant", "redirect_uri")
	c.Redeem("unknown").Expect(400, "invalid_grant")
	c.Redeem(code).Expect(200)
}

func TestAReplayedCodeRevokesWhatItProduced(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.Register()
	code := c.Code("member")
	tokens := c.Redeem(code).Tokens()

	c.Redeem(code, "code_verifier", oauth2.GenerateVerifier()).Expect(400, "invalid_grant")
	s.Get("/mcp", tokens.Access).Expect(200)

	c.Redeem(code).Expect(400, "invalid_grant", "already used")
	s.Get("/mcp", tokens.Access).Expect(401, "invalid_token")
	c.Refresh(tokens.Refresh).Expect(400, "invalid_grant")
}

func TestOfFiftyParallelRedemptionsOneWins(t *testing.T) {
	s := start(t, rig.Usual)
	c, tokens := s.SignIn("member")
	code := c.Code("member")
	equal(t, "codes", statuses(race(50, func(int) rig.Reply { return c.Redeem(code) })), map[int]int{200: 1, 400: 49})
	equal(t, "refresh tokens", statuses(race(50, func(int) rig.Reply { return c.Refresh(tokens.Refresh) })), map[int]int{200: 1, 400: 49})
}

func TestRefreshTokensRotateAndReuseRevokesTheChain(t *testing.T) {
	s := start(t, rig.Usual)
	c, first := s.SignIn("member")
	unrelated := c.SignIn("member")
	second := c.Refresh(first.Refresh).Tokens()
	third := c.Refresh(second.Refresh).Tokens()

	// Neither a made-up token nor another client's attempt harms the chain.
	c.Refresh(strings.Replace(third.Refresh, ".", ".x", 1)).Expect(400, "invalid_grant")
	s.Register().Refresh(third.Refresh).Expect(400, "invalid_grant", "another client")
	s.Get("/mcp", first.Access).Expect(200)
	s.Get("/mcp", third.Access).Expect(200)

	c.Refresh(first.Refresh).Expect(400, "invalid_grant", "already used")
	c.Refresh(third.Refresh).Expect(400, "invalid_grant")
	for _, tokens := range []rig.Tokens{first, second, third} {
		s.Get("/mcp", tokens.Access).Expect(401, "invalid_token")
	}
	s.Get("/mcp", unrelated.Access).Expect(200)
}

func TestRefreshTokensExpireIdleAndAbsolutely(t *testing.T) {
	s := start(t, rig.Usual+"refresh_token_ttl 4s 7s")
	c, idle := s.SignIn("member")
	busy := c.SignIn("member")
	begun := time.Now()
	for time.Since(begun) < 4200*time.Millisecond {
		time.Sleep(300 * time.Millisecond)
		busy = c.Refresh(busy.Refresh).Tokens()
	}
	c.Refresh(idle.Refresh).Expect(400, "invalid_grant", "expired")
	time.Sleep(7100*time.Millisecond - time.Since(begun))
	c.Refresh(busy.Refresh).Expect(400, "invalid_grant", "expired")
}

func TestRevocation(t *testing.T) {
	s := start(t, rig.Usual)
	c, first := s.SignIn("member")
	s.Get("/mcp", first.Access).Expect(200)
	s.Register().Revoke(first.Access).Expect(400, "another client")
	s.Register().Revoke(first.Refresh).Expect(400, "another client")
	c.Revoke("unknown").Expect(200)
	s.Get("/mcp", first.Access).Expect(200)

	c.Revoke(first.Access).Expect(200)
	for _, spelling := range []string{first.Access, first.Access + "=", first.Access + "=="} {
		s.Get("/mcp", spelling).Expect(401, "invalid_token")
	}
	second := c.Refresh(first.Refresh).Tokens()
	s.Get("/mcp", second.Access).Expect(200)

	c.Revoke(second.Refresh).Expect(200)
	s.Get("/mcp", second.Access).Expect(401, "invalid_token")
	c.Refresh(second.Refresh).Expect(400, "invalid_grant")
}
