package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestA401ThatPassesSignsNobodyOut(t *testing.T) {
	s := start(t, rig.Usual+"recheck 1s")
	c, tokens := s.SignIn("member")
	pastRecheck()
	s.GitHub.SetFault("/api/", fakegithub.Fault{Status: 401, Message: "Bad credentials"})
	s.Get("/mcp", tokens.Access).Expect(503)
	s.GitHub.SetFault("/api/", fakegithub.Fault{})
	awaitStatus(s, "/mcp", tokens.Access, 200)
	c.Refresh(tokens.Refresh).Expect(200)
}

func TestASlowRefreshAtGitHubOutlivesItsCallerAndAShutdown(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: rig.Usual + "recheck 1s", GitHub: fakegithub.Options{TokenTTL: 2 * time.Second}})
	_, tokens := s.SignIn("member")
	time.Sleep(2 * time.Second)
	s.GitHub.SetFault("/access_token", fakegithub.Fault{Delay: 8 * time.Second})
	s.Get("/mcp", tokens.Access).Expect(503)
	s.GitHub.SetFault("/access_token", fakegithub.Fault{})
	s.Restart()
	s.Get("/mcp", tokens.Access).Expect(200)
}

// failing returns the gauge of a service.
func failing(s *rig.Stack, service string) string {
	metrics := rig.Send(s.T, rig.Plain, rig.Request(s.T, "GET", s.AdminURL()+"/metrics", "")).Body
	_, value, _ := strings.Cut(metrics, `,service="`+service+`"} `)
	return value[:min(len(value), 1)]
}

func errorsWith(s *rig.Stack, text string) (n int) {
	for line := range strings.Lines(s.Log.String()) {
		if strings.Contains(line, `"level":"error"`) && strings.Contains(line, `"msg":"`+text) {
			n++
		}
	}
	return n
}

func TestARefusedClientSecretHasItsOwnCause(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: rig.Usual + "recheck 1s", GitHub: fakegithub.Options{TokenTTL: 2 * time.Second}})
	_, tokens := s.SignIn("member")
	s.GitHub.SetClientSecret("another")
	awaitStatus(s, "/mcp", tokens.Access, 503).Expect(503, "client secret")
	equal(t, "errors in the log", errorsWith(s, "GitHub refuses the client ID or secret"), 1)
	equal(t, "the gauge", failing(s, "github_client_secret"), "1")
	s.GitHub.SetClientSecret(rig.ClientSecret)
	awaitStatus(s, "/mcp", tokens.Access, 200)
}

func TestAPolicyAtGitHubIsARefusalAndNoOutage(t *testing.T) {
	s := start(t, rig.Usual+"recheck 1s")
	c, tokens := s.SignIn("member")
	s.GitHub.SetFault("/api/", fakegithub.Fault{Status: 403, Message: "Access is blocked by Conditional Access."})
	pastRecheck()
	s.Get("/mcp", tokens.Access).Expect(403, "outbound IP address")
	sentBack(t, s, c.Authorize("member"), "access_denied", "outbound IP address")
}

func TestAnOutageAtGitHubIsLoggedOnceAtEachEnd(t *testing.T) {
	s := start(t, rig.Usual+"recheck 1s")
	_, tokens := s.SignIn("member")
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	pastRecheck()
	for range 5 {
		s.Get("/mcp", tokens.Access).Expect(503)
	}
	equal(t, "errors in the log", errorsWith(s, "GitHub is unavailable"), 1)
	equal(t, "the gauge", failing(s, "github"), "1")
	s.GitHub.SetOutage(fakegithub.OutageOff)
	awaitStatus(s, "/mcp", tokens.Access, 200)
	s.Process.AwaitOutput(t, "GitHub is available again")
	equal(t, "the gauge", failing(s, "github"), "0")
}

func TestOutageGraceKeepsTokensAndStreamsGoing(t *testing.T) {
	s := start(t, rig.Usual+"recheck 1s\noutage_grace 1h")
	c, tokens := s.SignIn("member")
	stream := s.OpenStream("/mcp", tokens.Access)
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	pastRecheck()
	s.Get("/mcp", c.Refresh(tokens.Refresh).Tokens().Access).Expect(200)
	stream.ExpectOpen()
	command(s, "users", "block", "member")
	stream.ExpectClosed()
}

// startWithTeams starts a gateway whose /api needs only the org, beside a resource for n teams.
func startWithTeams(t *testing.T, n int, recheck string) (s *rig.Stack, teamIDs []int64) {
	t.Parallel()
	s = rig.Prepare(t, rig.Options{})
	var teams string
	for i := range n {
		teamIDs = append(teamIDs, s.GitHub.AddTeam("acme", fakegithub.Team{Slug: fmt.Sprint("team", i)}))
		teams += fmt.Sprint(" acme/team", i)
	}
	s.Config = "allow org acme\napi /api\napi /teams {\n allow team" + teams + "\n}\nrecheck " + recheck
	s.Run()
	return s, teamIDs
}

func TestARequestDoesNotWaitForTeamsThatItsRulesDoNotName(t *testing.T) {
	s, _ := startWithTeams(t, 30, "1s")
	session := s.Session("member")
	s.GitHub.SetFault("/team", fakegithub.Fault{Delay: time.Minute})
	pastRecheck()
	s.Get("/api", session).Expect(200)
}

func TestOnlyTheTeamThatFailsIsAskedAboutAgain(t *testing.T) {
	s, teamIDs := startWithTeams(t, 3, "1h")
	for _, path := range []string{"/teams/team0", fmt.Sprint("/team/", teamIDs[0])} {
		s.GitHub.SetFault(path, fakegithub.Fault{Status: 500, Message: "Server Error"})
	}
	stream := s.OpenStream("/api", s.Session("member"))
	s.GitHub.ResetRequests()
	rig.Eventually(t, "it was asked about again", func() bool { return githubCalls(s, "team0") >= 3 })
	stream.ExpectOpen()
	equal(t, "calls about the other groups", githubCalls(s, "/memberships/member"), 0)
}
