package e2e

import (
	"encoding/base64"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// withAppKey makes the stand-in's app a GitHub App, whose private key the config has.
func withAppKey(config string) rig.Options {
	_, pem := fakegithub.AppKey()
	return rig.Options{
		Config:      config,
		GitHubBlock: "private_key {env.GITHUB_PRIVATE_KEY}\nwebhook_secret \"" + webhookSecret + `"`,
		GitHub:      fakegithub.Options{GitHubApp: true, WebhookSecret: webhookSecret},
		Env:         []string{"GITHUB_PRIVATE_KEY=" + base64.StdEncoding.EncodeToString([]byte(pem))},
	}
}

func registerAppKey(s *rig.Stack) {
	key, pem := fakegithub.AppKey()
	s.GitHub.SetAppKey(&key.PublicKey)
	s.Remember(strings.Split(pem, "\n")[1], base64.StdEncoding.EncodeToString([]byte(pem)), webhookSecret)
}

func startAsApp(t *testing.T, config string) *rig.Stack {
	t.Helper()
	t.Parallel()
	s := rig.Prepare(t, withAppKey(config))
	registerAppKey(s)
	s.Run()
	return s
}

// joinChildTeam puts a user in acme/platform by way of a child team.
func joinChildTeam(s *rig.Stack, slug, login string) {
	s.GitHub.AddTeam("acme", fakegithub.Team{Slug: slug, Parent: "platform"})
	s.GitHub.SetTeamMembership("acme", slug, login, fakegithub.StateActive)
}

// Each bearer is a row of the manual's table of how long access outlives membership.
// The user leaves a child team, which a delivery alone does not tie to the rule.
func TestWithTheAppsKeyEveryBearerEndsWithItsMembership(t *testing.T) {
	const config = "allow team acme/platform\nmcp /mcp\napi /api {\n accept /mcp\n}\naccept_github_tokens\n" + deployBlock + "automation_key ci member " + rig.Key
	signOut := func(s *rig.Stack, bearer string) string {
		s.Post("/api/auth/github/sign-out", s.Session("member"), "").Expect(204)
		return bearer
	}
	accessToken := func(s *rig.Stack) string {
		_, tokens := signInTo(s, "/mcp", "member")
		return tokens.Access
	}
	for row, bearerOf := range map[string]func(*rig.Stack) string{
		"access token":                     accessToken,
		"web session":                      func(s *rig.Stack) string { return s.Session("member") },
		"raw token":                        func(s *rig.Stack) string { return s.GitHub.ClassicToken("member", "read:org") },
		"key with a token on record":       func(s *rig.Stack) string { s.Session("member"); return rig.Key },
		"key of one who never signed in":   func(*rig.Stack) string { return rig.Key },
		"key of one who signed out":        func(s *rig.Stack) string { return signOut(s, rig.Key) },
		"workflow with a token on record":  func(s *rig.Stack) string { s.Session("member"); return jobToken(s, "/api") },
		"workflow with none":               func(s *rig.Stack) string { return jobToken(s, "/api") },
		"access token in hand at sign-out": func(s *rig.Stack) string { return signOut(s, accessToken(s)) },
	} {
		expectEnd := func(s *rig.Stack, wait func()) {
			joinChildTeam(s, "databases", "member")
			bearer := bearerOf(s)
			stream := s.OpenStream("/api", bearer)
			s.GitHub.RemoveTeamMembership("acme", "databases", "member")
			wait()
			// A revoked token gets 401.
			if status := s.Get("/api", bearer).Status; status != 401 && status != 403 {
				s.T.Errorf("after the removal: %d", status)
			}
			stream.ExpectClosed()
		}
		t.Run(row+" by recheck", func(t *testing.T) {
			expectEnd(startAsApp(t, config+"\nrecheck 1s"), pastRecheck)
		})
		t.Run(row+" by webhook", func(t *testing.T) {
			s := startAsApp(t, config)
			s.GitHub.SetWebhookURL(s.URL + "/auth/github/webhook")
			expectEnd(s, func() {})
		})
	}
}

func TestAKeyPassesATeamRuleByTheAppUntilItsTeamIsDeletedOrMoved(t *testing.T) {
	for name, change := range map[string]func(*fakegithub.Server, string, string){
		"deleted": (*fakegithub.Server).DeleteTeam,
		"moved":   (*fakegithub.Server).DetachTeam,
	} {
		t.Run(name, func(t *testing.T) {
			s := startAsApp(t, membersKey+"allow org acme\nmcp /team {\n allow team acme/platform\n}")
			s.GitHub.SetWebhookURL(s.URL + "/auth/github/webhook")
			joinChildTeam(s, "databases", "member")
			equal(t, "groups", s.Get("/team", rig.Key).Echoed().Header.Get("X-Forwarded-Groups"), "acme,acme/platform")

			change(s.GitHub, "acme", "databases")
			s.Get("/team", rig.Key).Expect(403, "acme/platform")
			s.Get("/api", rig.Key).Expect(200)
			equal(t, "a warning of an unchecked key", strings.Contains(s.Log.String(), "would outlive"), false)
		})
	}
}

func TestTheAppDoesNotLiftASAMLRefusalAfterASignOutAndARestart(t *testing.T) {
	s := startAsApp(t, membersKey+"allow org acme")
	session := s.Session("member")
	s.GitHub.SetSAMLPending("acme", "member", true)
	s.Post("/api/auth/github/sign-out", session, "").Expect(204)
	s.Restart()
	s.Get("/api", rig.Key).Expect(403, "single sign-on")

	s.GitHub.SetSAMLPending("acme", "member", false)
	s.Post("/api/auth/github/sign-out", s.Session("member"), "").Expect(204)
	s.Get("/api", rig.Key).Expect(200)
}

func TestAnIdleLeaverDropsOutOfGrantsListAlsoAfterAReload(t *testing.T) {
	s := startAsApp(t, rig.Usual+"recheck 1s")
	signInTo(s, "/mcp", "member")
	signInTo(s, "/mcp", "teammate")
	s.Reload()
	s.GitHub.RemoveMembership("acme", "member")
	rig.Eventually(t, "one grant was left", func() bool { return len(listGrants(s)) == 1 })
	equal(t, "whose", listGrants(s)[0].Login, "teammate")
}

func TestAnUninstalledAppIsDoubtAndNobodysDeparture(t *testing.T) {
	s := startAsApp(t, membersKey+"allow org acme\nmcp /mcp\nrecheck 1s")
	signInTo(s, "/mcp", "teammate")
	s.Get("/api", rig.Key).Expect(200)

	s.GitHub.UninstallApp("acme")
	awaitStatus(s, "/api", rig.Key, 503).Expect(503, "not installed on acme")
	pastRecheck()
	equal(t, "grants", len(listGrants(s)), 1)
	contains(t, "the log", s.Log.String(), "GitHub cannot be asked as the app")
	contains(t, "the metrics", s.AdminGet("/metrics").Body, `service="github_app"} 1`)
}

func TestReplicasShareTheAppsAnswersAndItsSweep(t *testing.T) {
	t.Parallel()
	opts, _ := withPostgres(t, withAppKey(membersKey+"allow org acme\nmcp /mcp\nrecheck 1s"))
	c := rig.PrepareCluster(t, opts)
	registerAppKey(c.Stack)
	c.Run()
	signInTo(c.Stack, "/mcp", "teammate")
	awaitOnAll(c, "/api", rig.Key, 200)

	c.GitHub.RemoveMembership("acme", "member")
	c.GitHub.RemoveMembership("acme", "teammate")
	awaitOnAll(c, "/api", rig.Key, 403)
	rig.Eventually(t, "no grant was left", func() bool { return len(listGrants(c.Replicas[1])) == 0 })
}

func TestDoctorChecksTheAppsKeyInstallationAndPermission(t *testing.T) {
	s := startAsApp(t, healthy)
	examine(t, s, "Caddyfile", "", "may read the members of acme")
	s.GitHub.SetAppReadsMembers("acme", false)
	examine(t, s, "Caddyfile", "fail github app", "Members: read")
	s.GitHub.SetAppSuspended("acme", true)
	examine(t, s, "Caddyfile", "fail github app", "suspended on acme")
	s.GitHub.UninstallApp("acme")
	examine(t, s, "Caddyfile", "fail github app", "not installed on acme")
	s.GitHub.SetAppKey(nil)
	examine(t, s, "Caddyfile", "fail github app", "refuses the app's private key")
}
