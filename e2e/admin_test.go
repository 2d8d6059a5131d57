package e2e

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func command(s *rig.Stack, args ...string) string {
	s.T.Helper()
	out, err := s.CLI(args...)
	if err != nil {
		s.T.Fatalf("%v: %v\n%s", args, err, out)
	}
	return out
}

type listedGrant struct {
	ID, Login string
	Created   time.Time `json:"created_at"`
	LastUsed  time.Time `json:"last_used_at"`
}

func listGrants(s *rig.Stack, flags ...string) (grants []listedGrant) {
	s.T.Helper()
	if err := json.Unmarshal([]byte(command(s, append([]string{"grants", "list", "--json"}, flags...)...)), &grants); err != nil {
		s.T.Fatal(err)
	}
	return grants
}

func TestGrantsListAndRevoke(t *testing.T) {
	s := start(t, rig.Usual)
	equal(t, "an empty list", command(s, "grants", "list", "--json"), "[]\n")
	a, byGrant := s.SignIn("member")
	byUser, kept, session := a.SignIn("teammate"), a.SignIn("admin"), s.Session("teammate")
	b, byClient := s.SignIn("admin")
	contains(t, "the table", command(s, "grants", "list"), "member:1001", "Test client", s.URL+"/mcp", b.ID)

	before := listGrants(s, "--user", "MEMBER")
	s.Get("/mcp", byGrant.Access).Expect(200)
	after := listGrants(s, "--user", "1001")
	if len(after) != 1 || after[0].ID != grantID(byGrant) || !after[0].LastUsed.After(before[0].LastUsed) {
		t.Errorf("before a use: %v, after: %v", before, after)
	}

	for _, bad := range [][]string{{}, {"--user", ""}, {"--user", "", "--client", a.ID}, {"--user", "nobody-here"}, {"--issuer", "https://other.example", "--user", "admin"}} {
		if out, err := s.CLI(append([]string{"grants", "revoke"}, bad...)...); err == nil {
			t.Errorf("%v: %s", bad, out)
		}
	}
	command(s, "grants", "revoke", "--grant", grantID(byGrant))
	command(s, "grants", "revoke", "--user", "teammate")
	contains(t, "output", command(s, "orglatch", "grants", "revoke", "--client", b.ID), "Revoked 1")
	for _, bearer := range []string{byGrant.Access, byUser.Access, byClient.Access, session} {
		s.Get("/api", bearer).Expect(401)
	}
	s.Get("/api", kept.Access).Expect(200)
	equal(t, "grants left", len(listGrants(s)), 1)
}

func TestABlockHoldsForEveryBearerUntilItIsLifted(t *testing.T) {
	s := start(t, rig.Usual+"accept_github_tokens\nautomation_key ci member "+rig.Key)
	c, tokens := s.SignIn("member")
	bearers := []string{tokens.Access, s.Session("member"), rig.Key, s.GitHub.ClassicToken("member", "read:org")}
	stream := s.OpenStream("/api", rig.Key)

	contains(t, "output", command(s, "users", "block", "member"), "Blocked member (ID 1001)")
	stream.ExpectClosed()
	s.Restart()
	for _, bearer := range bearers {
		s.Get("/api", bearer).Expect(403, "blocked")
		s.Post("/api/auth/github/sign-out", bearer, "").Expect(403, "blocked")
	}
	c.Refresh(tokens.Refresh).Expect(400, "blocked")
	sentBack(t, s, c.Authorize("member"), "access_denied", "blocked")

	command(s, "users", "unblock", "1001")
	for _, bearer := range bearers {
		s.Get("/api", bearer).Expect(200)
	}
	c.Refresh(tokens.Refresh).Expect(200)

	// Somebody who has never been here.
	command(s, "users", "block", "teammate")
	s.Get("/api", s.GitHub.ClassicToken("teammate", "read:org")).Expect(403, "blocked")
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	for _, args := range [][]string{{"demo"}, {"protect"}, {"doctor"}, {"key", "new"}, {"grants", "list"}, {"grants", "revoke"}, {"users", "block"}, {"users", "unblock"}, {"signing-key", "rotate"}} {
		contains(t, "help", command(s, append(args, "--help")...), "Examples:\n  orglatch "+args[0])
	}
	out, _ := s.CLI("grants", "list")
	contains(t, "the error with no gateway", out, "--address")
}
