package e2e

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestANewTeamOfTheSameNameGainsNothing(t *testing.T) {
	s := start(t, "allow org acme\napi /api\napi /team {\n allow team acme/platform\n}\nrecheck 1s")
	teammate, member := s.Session("teammate"), s.Session("member")
	s.GitHub.RenameTeam("acme", "platform", "core")
	id := s.GitHub.AddTeam("acme", fakegithub.Team{Slug: "platform"})
	s.GitHub.SetTeamMembership("acme", "platform", "member", fakegithub.StateActive)
	s.Restart()
	pastRecheck()
	s.Get("/team", member).Expect(403, "not a member of acme/platform")
	s.Get("/team", teammate).Expect(200)

	s.Config = strings.Replace(s.Config, "acme/platform", fmt.Sprint("acme/platform:", id), 1)
	s.Reload()
	s.Get("/team", member).Expect(200)
	s.Get("/team", teammate).Expect(403)
}

func TestAMistypedTeamRevokesNothingOfAUserWhoOnceMoved(t *testing.T) {
	const config = "allow team acme/platform acme/infra\nmcp /mcp\nrecheck 1s"
	s := start(t, config)
	s.GitHub.AddTeam("acme", fakegithub.Team{Slug: "infra"})
	s.GitHub.SetTeamMembership("acme", "infra", "teammate", fakegithub.StateActive)
	c, tokens := s.SignIn("teammate")
	s.GitHub.RemoveTeamMembership("acme", "platform", "teammate")
	pastRecheck()
	s.Get("/mcp", tokens.Access).Expect(200)

	s.Config = strings.Replace(config, "infra", "infro", 1)
	s.Reload()
	s.Get("/mcp", tokens.Access).Expect(403)
	s.Config = config
	s.Reload()
	c.Refresh(tokens.Refresh).Expect(200)
}

func TestAStoredTokenThatLacksAScopeSendsItsUserToSignIn(t *testing.T) {
	s := start(t, "allow org acme\nmcp /mcp\nmcp /github")
	c, narrow := signInTo(s, "/github", "member")
	_, other := signInTo(s, "/mcp", "member")
	s.Config += " {\n pass_github_token\n}"
	s.Reload()
	s.Get("/github", narrow.Access).Expect(401, "scope repo")
	c.Refresh(narrow.Refresh).Expect(400, "invalid_grant")
	s.Get("/mcp", other.Access).Expect(200)
	s.Get("/github", c.SignIn("member").Access).Expect(200)
}

func TestUsersForgetEndsAccessAndErasesTheToken(t *testing.T) {
	s := start(t, rig.Usual+"automation_key ci member "+rig.Key)
	c, tokens := s.SignIn("member")
	stream := s.OpenStream("/api", rig.Key)
	contains(t, "output", command(s, "users", "forget", "member"), "Forgot member (ID 1001)")
	stream.ExpectClosed()
	equal(t, "tokens stored, and live at GitHub", []int{len(storedTokens(t, s)), len(s.GitHub.AppTokens("member"))}, []int{0, 0})
	s.Get("/mcp", tokens.Access).Expect(401)
	c.Refresh(tokens.Refresh).Expect(400, "invalid_grant")
	s.Restart()
	s.Get("/api", rig.Key).Expect(403, "must sign in")
	s.SignIn("member")
	s.Get("/api", rig.Key).Expect(200)
}

func TestASuspensionOrARevokedTokenStopsAKeyUnderAnyRule(t *testing.T) {
	t.Parallel()
	for event, offboard := range map[string]func(*fakegithub.Server){
		"suspension": func(gh *fakegithub.Server) { gh.SetSuspended("member", true) },
		"token_lost": func(gh *fakegithub.Server) { gh.RevokeAppTokens("member") },
	} {
		t.Run(event, func(t *testing.T) {
			s := start(t, membersKey+"allow user member\nrecheck 1s")
			s.Session("member")
			offboard(s.GitHub)
			awaitStatus(s, "/api", rig.Key, 403)
			s.Process.AwaitOutput(t, `"event":"`+event+`"`)
			s.Post("/api/auth/github/sign-out", rig.Key, "")
			s.Restart()
			s.Get("/api", rig.Key).Expect(403)
		})
	}
}

func TestAGitHubAppsAnswerForANonMemberNamesBothCausesAndKeepsAKeyStopped(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: membersKey + "allow org acme\nrecheck 1s", GitHub: fakegithub.Options{GitHubApp: true, HidesNonMembers: true}})
	s.Session("member")
	s.GitHub.RemoveMembership("acme", "member")
	awaitStatus(s, "/api", rig.Key, 403).Expect(403, "not a member of acme", "not installed")
	s.Post("/api/auth/github/sign-out", rig.Key, "").Expect(204)
	s.Get("/api", rig.Key).Expect(403)
}

func TestTheAdviceForSAMLWorksForAnMCPClientsUser(t *testing.T) {
	s := start(t, rig.Usual+"recheck 1s")
	c, tokens := s.SignIn("member")
	browser, _ := accountPage(s, "member")
	s.GitHub.SetSAMLPending("acme", "member", true)
	links := regexp.MustCompile(`http://\S+`).FindAllString(awaitStatus(s, "/mcp", tokens.Access, 403).Field("error_description"), -1)
	if len(links) != 2 {
		t.Fatalf("the advice has the links %v, want GitHub's and ours", links)
	}
	browser.Do(http.MethodPost, links[0], "").Expect(200, "authorized")
	before := s.GitHub.AppTokens("member")
	browser.Get(browser.AtGitHub(browser.Get(links[1]), "member")).Expect(302)
	equal(t, "new GitHub tokens", len(s.GitHub.AppTokens("member")), len(before)+1)
	s.Get("/mcp", c.Refresh(tokens.Refresh).Tokens().Access).Expect(200)
}
