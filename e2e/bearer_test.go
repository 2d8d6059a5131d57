package e2e

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func seenAs(s *rig.Stack, path, bearer string) []string {
	s.T.Helper()
	h := s.Get(path, bearer).Echoed().Header
	return []string{h.Get("X-Forwarded-Auth"), h.Get("X-Forwarded-User"), h.Get("X-Forwarded-User-Id")}
}

func TestBearersAreTriedInOrder(t *testing.T) {
	s := start(t, rig.Usual+"accept_github_tokens\n")
	_, tokens := s.SignIn("member")
	pat := s.GitHub.ClassicToken("teammate", "read:org")
	equal(t, "our JWT", seenAs(s, "/mcp", tokens.Access), []string{"oauth", "member", "1001"})
	equal(t, "a GitHub token", seenAs(s, "/mcp", pat), []string{"github_token", "teammate", "1002"})

	// The same two strings, once they are keys, are keys first.
	s.Config += "automation_key a admin " + tokens.Access + "\nautomation_key b admin " + pat
	s.Reload()
	equal(t, "a key shaped like a JWT", seenAs(s, "/mcp", tokens.Access), []string{"automation_key", "admin", "1005"})
	equal(t, "a key shaped like a GitHub token", seenAs(s, "/api", pat), []string{"automation_key", "admin", "1005"})
}

func TestKeyNewMakesAKeyAndItsConfigLine(t *testing.T) {
	s := start(t, rig.Usual)
	out, err := s.CLI("key", "new", "ci", "member")
	if err != nil {
		t.Fatal(err, out)
	}
	key, line := regexp.MustCompile(`olk_\S+`).FindString(out), regexp.MustCompile(`automation_key ci member sha256:\w{64}`).FindString(out)
	s.Get("/api", key).Expect(401)
	s.Config += line
	s.Reload()
	equal(t, "the key's name", s.Get("/api", key).Echoed().Header.Get("X-Forwarded-Client"), "ci")
	s.Get("/api", strings.Fields(line)[3]).Expect(401)

	if out, err := s.CLI("orglatch", "key", "new", "ci", "not a login"); err == nil || !strings.Contains(out, "not a GitHub name") {
		t.Errorf("a bad login gave %v: %s", err, out)
	}
}

func TestRawGitHubTokens(t *testing.T) {
	s := start(t, rig.Usual)
	pat := s.GitHub.ClassicToken("member", "read:org")
	s.Get("/api", pat).Expect(401, "accept_github_tokens")
	s.Config += "accept_github_tokens on"
	s.Reload()
	s.Get("/api", pat).Expect(200)
	s.Get("/api", s.GitHub.ClassicToken("outsider", "read:org")).Expect(403, "not a member of acme")

	// A weak token gains nothing from its user's proof.
	s.SignIn("member")
	s.Get("/api", s.GitHub.ClassicToken("member")).Expect(403, "read:org")

	s.GitHub.ResetRequests()
	dead := "ghp_" + strings.Repeat("x", 36)
	for range 5 {
		for _, bearer := range []string{dead, "some-other-service-secret-0123456789abcdef", "eyJhbGciOiJub25lIn0.e30.", "ghp_short"} {
			s.Get("/api", bearer).Expect(401, "invalid_token")
		}
	}
	var sent []string
	for _, request := range s.GitHub.Requests() {
		sent = append(sent, request.Bearer)
	}
	equal(t, "bearers sent to GitHub", sent, []string{dead})
}

func TestARevokedGitHubTokenStopsWithinRecheck(t *testing.T) {
	s := start(t, "allow any_github_user\napi /api\naccept_github_tokens\nrecheck 1s")
	pat := s.GitHub.ClassicToken("outsider")
	s.Get("/api", pat).Expect(200)
	s.GitHub.RevokeToken(pat)
	time.Sleep(1100 * time.Millisecond)
	s.Get("/api", pat).Expect(401, "invalid_token")
}

func TestForgedTokensGetInvalidToken(t *testing.T) {
	s := start(t, rig.Usual+"accept_github_tokens")
	_, tokens := s.SignIn("member")
	ours := s.SigningKey(tokens.Access)
	another, _ := rsa.GenerateKey(rand.Reader, 2048)

	hs256 := func(message []byte) []byte {
		mac := hmac.New(sha256.New, x509.MarshalPKCS1PublicKey(&ours.PublicKey))
		mac.Write(message)
		return mac.Sum(nil)
	}
	type changes = map[string]any
	forge := func(inHeader, inClaims changes, sign func([]byte) []byte) string {
		return rig.Forge(tokens.Access, inHeader, inClaims, sign)
	}

	s.Get("/mcp", forge(nil, changes{"jti": "unchanged-otherwise"}, rig.RS256(ours))).Expect(200)
	s.GitHub.ResetRequests()
	for name, token := range map[string]string{
		"another key":    forge(nil, nil, rig.RS256(another)),
		"none":           forge(changes{"alg": "none"}, nil, func([]byte) []byte { return nil }),
		"HS256":          forge(changes{"alg": "HS256"}, nil, hs256),
		"wrong type":     forge(changes{"typ": "JWT"}, nil, rig.RS256(ours)),
		"wrong issuer":   forge(nil, changes{"iss": "https://other.example"}, rig.RS256(ours)),
		"wrong audience": forge(nil, changes{"aud": s.URL + "/other"}, rig.RS256(ours)),
		"expired":        forge(nil, changes{"exp": time.Now().Unix() - 1}, rig.RS256(ours)),
		"no expiry":      forge(nil, changes{"exp": nil}, rig.RS256(ours)),
		"not yet valid":  forge(nil, changes{"nbf": time.Now().Unix() + 600}, rig.RS256(ours)),
		"refresh token":  tokens.Refresh,
	} {
		for _, path := range []string{"/mcp", "/api"} {
			reply := s.Get(path, token)
			if reply.Status != 401 || reply.Field("error") != "invalid_token" || !strings.Contains(reply.Header.Get("WWW-Authenticate"), `error="invalid_token"`) {
				t.Errorf("%s on %s: %d %s", name, path, reply.Status, reply.Body)
			}
		}
	}
	equal(t, "calls to GitHub", len(s.GitHub.Requests()), 0)
}

func TestATokenWorksOnItsResourceAndWhereItIsAccepted(t *testing.T) {
	s := start(t, "allow org acme\nmcp /a\nmcp /b\napi /api {\n accept /a\n}\napi /closed")
	c := s.Register()
	c.Resource = s.URL + "/a"
	a := c.SignIn("member")
	c.Resource = s.URL + "/b"
	b := c.SignIn("member")
	for path, want := range map[string][]int{"/a": {200, 401}, "/b": {401, 200}, "/api": {200, 401}, "/closed": {401, 401}} {
		equal(t, path, []int{s.Get(path, a.Access).Status, s.Get(path, b.Access).Status}, want)
	}
	c.Refresh(a.Refresh, "resource", s.URL+"/b").Expect(400, "invalid_target")
	c.Refresh(a.Refresh).Expect(200)
}
