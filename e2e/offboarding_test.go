package e2e

import (
	"bufio"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const (
	webhookSecret = "a webhook secret for these tests"
	teamConfig    = "allow org acme\nmcp /mcp\nmcp /team {\n allow team acme/platform\n}\napi /api\naccept_github_tokens\nautomation_key ci teammate " + rig.Key + "\n"
)

// startHooked starts a stack that GitHub delivers webhooks to. With the usual
// recheck of five minutes, only a webhook can explain a change.
func startHooked(t *testing.T, opts rig.Options) *rig.Stack {
	t.Helper()
	t.Parallel()
	opts.GitHubBlock, opts.GitHub.WebhookSecret = `webhook_secret "`+webhookSecret+`"`, webhookSecret
	s := rig.Start(t, opts)
	s.Remember(webhookSecret)
	s.GitHub.SetWebhookURL(s.URL + "/auth/github/webhook")
	return s
}

func signInTo(s *rig.Stack, path, login string) (*rig.Client, rig.Tokens) {
	s.T.Helper()
	c := s.Register()
	c.Resource = s.Issuer + path
	return c, c.SignIn(login)
}

func deliver(s *rig.Stack, event, id, body, secret string) rig.Reply {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(body))
	return s.Post("/auth/github/webhook", "", body, "X-GitHub-Event", event, "X-GitHub-Delivery", id, "X-Hub-Signature-256", fmt.Sprintf("sha256=%x", mac.Sum(nil)))
}

func expectRemovalEndsEverything(s *rig.Stack) {
	c, tokens := signInTo(s, "/mcp", "teammate")
	_, bystander := signInTo(s, "/mcp", "member")
	session, pat := s.Session("teammate"), s.GitHub.ClassicToken("teammate", "read:org")
	unaffected := s.OpenStream("/mcp", bystander.Access)
	streams := []*rig.Stream{s.OpenStream("/mcp", tokens.Access), s.OpenStream("/api", session), s.OpenStream("/api", rig.Key), s.OpenStream("/api", pat)}

	s.GitHub.RemoveMembership("acme", "teammate")

	for _, stream := range streams {
		stream.ExpectClosed()
	}
	s.Get("/mcp", tokens.Access).Expect(403, "not a member of acme")
	for _, bearer := range []string{session, rig.Key, pat} {
		s.Get("/api", bearer).Expect(403, "not a member of acme")
	}
	unaffected.ExpectOpen()

	// Rejoining brings back neither the grant nor the session.
	s.GitHub.SetMembership("acme", "teammate", fakegithub.StateActive, fakegithub.RoleMember)
	s.Get("/api", s.Session("teammate")).Expect(200)
	s.Get("/api", rig.Key).Expect(200)
	s.Get("/mcp", tokens.Access).Expect(401)
	s.Get("/api", session).Expect(401)
	c.Refresh(tokens.Refresh).Expect(400, "invalid_grant")
}

func TestARemovedMemberLosesTokensAndStreamsByRecheck(t *testing.T) {
	expectRemovalEndsEverything(start(t, teamConfig+"recheck 1s"))
}

func TestARemovedMemberLosesTokensAndStreamsByWebhook(t *testing.T) {
	expectRemovalEndsEverything(startHooked(t, rig.Options{Config: teamConfig}))
}

func TestLeavingATeamEndsOnlyWhatDependedOnIt(t *testing.T) {
	s := startHooked(t, rig.Options{Config: teamConfig})
	wide, wideTokens := signInTo(s, "/mcp", "teammate")
	narrow, narrowTokens := signInTo(s, "/team", "teammate")
	session := s.Session("teammate")
	stays, ends := s.OpenStream("/mcp", wideTokens.Access), s.OpenStream("/team", narrowTokens.Access)

	s.GitHub.RemoveTeamMembership("acme", "platform", "teammate")

	s.Get("/team", narrowTokens.Access).Expect(403, "acme/platform")
	narrow.Refresh(narrowTokens.Refresh).Expect(400, "revoked")
	ends.ExpectClosed()
	stays.ExpectOpen()
	equal(t, "groups", s.Get("/api", session).Echoed().Header.Get("X-Forwarded-Groups"), "acme")
	wide.Refresh(wideTokens.Refresh).Expect(200)
}

func TestAForgedOrReplayedDeliveryLocksNobodyOut(t *testing.T) {
	s := startHooked(t, rig.Options{Config: teamConfig})
	signInTo(s, "/mcp", "member")
	s.GitHub.RemoveMembership("acme", "member")
	removal := s.GitHub.Deliveries()[0]
	body, id := string(removal.Body), removal.Header.Get("X-GitHub-Delivery")
	s.GitHub.SetMembership("acme", "member", fakegithub.StateActive, fakegithub.RoleMember)
	c, tokens := signInTo(s, "/mcp", "member")
	stream := s.OpenStream("/mcp", tokens.Access)

	s.GitHub.ResetRequests()
	deliver(s, "organization", id, body, "another secret").Expect(401, "X-Hub-Signature-256")
	deliver(s, "ping", "1", `{"zen":"x"}`, webhookSecret).Expect(204)
	equal(t, "calls to GitHub", len(s.GitHub.Requests()), 0)
	deliver(s, "organization", id, body, webhookSecret).Expect(204)
	deliver(s, "organization", "another ID", body, webhookSecret).Expect(204)
	stream.ExpectOpen()
	tokens = c.Refresh(tokens.Refresh).Tokens()

	// Nor while GitHub cannot contradict it.
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	deliver(s, "organization", "another ID", body, webhookSecret).Expect(503)
	s.Get("/mcp", tokens.Access).Expect(200)
	s.GitHub.SetOutage(fakegithub.OutageOff)

	// Nor when there is no token with which to ask GitHub.
	s.Post("/api/auth/github/sign-out", tokens.Access, "").Expect(204)
	deliver(s, "organization", id, body, webhookSecret).Expect(204)
	s.Get("/mcp", tokens.Access).Expect(200)
	deliver(s, "organization", "a third ID", body, webhookSecret).Expect(204)
	s.Session("member")
	c.Refresh(tokens.Refresh).Expect(200)
}

func TestAWebhookDuringAnOutageRefusesButRevokesNothing(t *testing.T) {
	s := startHooked(t, rig.Options{Config: teamConfig})
	c, tokens := signInTo(s, "/mcp", "member")
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	payload := `{"action":"member_removed","organization":{"id":100,"login":"acme"},"membership":{"user":{"id":1001,"login":"member"}}}`
	deliver(s, "organization", "1", "payload="+url.QueryEscape(payload), webhookSecret).Expect(503)
	s.Get("/mcp", tokens.Access).Expect(503)
	s.GitHub.SetOutage(fakegithub.OutageOff)
	awaitStatus(s, "/mcp", tokens.Access, 200)
	c.Refresh(tokens.Refresh).Expect(200)
}

func TestAMistypedOrgRefusesButRevokesNothing(t *testing.T) {
	s := start(t, rig.Usual)
	c, tokens := s.SignIn("member")
	session := s.Session("member")
	s.Config = strings.Replace(rig.Usual, "acme", "amce", 1)
	s.Reload()
	s.Get("/mcp", tokens.Access).Expect(403, "not a member of amce")
	c.Refresh(tokens.Refresh).Expect(400, "amce")
	s.Config = rig.Usual
	s.Reload()
	s.Get("/api", session).Expect(200)
	s.Get("/mcp", c.Refresh(tokens.Refresh).Tokens().Access).Expect(200)
}

func TestWebhooksApplyToSignedOutUsersAndUncheckedKeys(t *testing.T) {
	s := startHooked(t, rig.Options{Config: teamConfig})
	_, tokens := signInTo(s, "/mcp", "member")
	s.Post("/api/auth/github/sign-out", tokens.Access, "").Expect(204)
	s.Get("/api", rig.Key).Expect(200)
	s.GitHub.RemoveMembership("acme", "member")
	s.GitHub.RemoveMembership("acme", "teammate")
	s.Get("/mcp", tokens.Access).Expect(403)
	s.Get("/api", rig.Key).Expect(403, "last seen")
}

func TestRevokingTheAppAtGitHubTakesEffectByWebhook(t *testing.T) {
	s := startHooked(t, rig.Options{GitHub: fakegithub.Options{GitHubApp: true}})
	c, tokens := s.SignIn("member")
	session, stream := s.Session("member"), s.OpenStream("/mcp", tokens.Access)
	s.GitHub.RevokeAppTokens("member")
	s.Get("/mcp", tokens.Access).Expect(401)
	s.Get("/api", session).Expect(401)
	c.Refresh(tokens.Refresh).Expect(400, "invalid_grant")
	stream.ExpectClosed()
	equal(t, "stored tokens", len(storedTokens(t, s)), 0)
}

func TestARemovedMemberWhoSignsOutFirstGetsNoNewToken(t *testing.T) {
	s := start(t, rig.Usual+"access_token_ttl 6s")
	c, tokens := s.SignIn("member")
	code, stream := c.Code("member"), s.OpenStream("/mcp", tokens.Access)
	s.Post("/api/auth/github/sign-out", tokens.Access, "").Expect(204)
	s.GitHub.RemoveMembership("acme", "member")
	c.Refresh(tokens.Refresh).Expect(400, "invalid_grant")
	c.Redeem(code).Expect(400, "invalid_grant")
	sentBack(t, s, c.Authorize("member"), "access_denied", "not a member")
	stream.ExpectClosed()
}

func TestStreamsEndWithTheirGrantOrTheirConfigLine(t *testing.T) {
	s := start(t, rig.Usual+"automation_key ci member "+rig.Key)
	c, tokens := s.SignIn("member")
	byToken, byKey := s.OpenStream("/mcp", tokens.Access), s.OpenStream("/mcp", rig.Key)
	s.Config = rig.Usual
	s.Reload()
	byKey.ExpectClosed()
	byToken.ExpectOpen()
	c.Revoke(tokens.Refresh).Expect(200)
	byToken.ExpectClosed()
}

func TestWebSocketsAndUnansweredRequestsEndToo(t *testing.T) {
	t.Parallel()
	waiting := make(chan struct{})
	s := rig.Start(t, rig.Options{Upstream: func(*rig.Stack) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Upgrade") == "" {
				close(waiting)
				<-r.Context().Done()
			} else if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
				defer conn.Close()
				fmt.Fprint(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
				_, _ = io.Copy(conn, conn)
			}
		})
	}})
	c, tokens := s.SignIn("member")
	conn, err := net.Dial("tcp", s.Address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	fmt.Fprintf(conn, "GET /api/ws HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n", tokens.Access)
	socket := bufio.NewReader(conn)
	resp, err := http.ReadResponse(socket, nil)
	if err != nil || resp.StatusCode != http.StatusSwitchingProtocols {
		t.Fatal(resp, err)
	}
	defer resp.Body.Close()
	fmt.Fprint(conn, "ping\n")
	if line, err := socket.ReadString('\n'); line != "ping\n" {
		t.Fatalf("echo: %q %v", line, err)
	}

	go func() {
		<-waiting
		c.Revoke(tokens.Refresh)
	}()
	s.Get("/mcp", tokens.Access).Expect(401, "revoked")
	if _, err := io.ReadAll(socket); err != nil {
		t.Errorf("the WebSocket was not closed: %v", err)
	}
}
