package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const everyFlowConfig = toolConfig + "api /api {\n accept /mcp\n pass_github_token\n}\npublic / /assets/*\naccept_github_tokens\nautomation_key ci member " + rig.Key

// runEveryFlow hands out every kind of credential. The rig then searches the log for them.
func runEveryFlow(s *rig.Stack) *rig.Client {
	c := s.RegisterAs(`{"token_endpoint_auth_method":"client_secret_basic","redirect_uris":["` + rig.Redirect + `"]}`)
	first := c.SignIn("member")
	second := c.Refresh(first.Refresh).Tokens()
	s.Post("/mcp", second.Access, call("read")).Echoed()
	s.Post("/mcp", second.Access, call("drop")).Expect(200, "-32003")
	s.Get("/mcp?access_token="+second.Access, "").Expect(401)
	s.Get("/api", s.GitHub.ClassicToken("member", "read:org")).Echoed()
	c.Authorize("outsider")

	browser := s.Browser()
	code := browser.WebSignIn("member").Get("code")
	browser.Get("/?auth=success&code=" + code).Echoed()
	browser.Do("GET", "/assets/app.js", "", "Referer", s.URL+"/?auth=success&code="+code).Echoed()
	session := browser.Exchange(code).Expect(200).Field("session_token")
	accountPage(s, "member")

	// One stream is dropped by its client, and one is closed by the gateway.
	ctx, drop := context.WithCancel(s.T.Context())
	if resp, err := rig.Plain.Do(rig.Request(s.T, http.MethodGet, s.URL+"/api/stream", "", "Authorization", rig.Bearer(session)).WithContext(ctx)); err == nil {
		_ = resp.Body.Close()
	}
	drop()
	stream := s.OpenStream("/api", second.Access)
	c.Refresh(first.Refresh).Expect(400)
	stream.ExpectClosed()

	s.Post("/api/auth/github/sign-out", session, "").Expect(204)
	if err := s.GitHub.ApproveDevice(s.Post("/api/auth/github/device", rig.Key, "").Field("user_code"), "member"); err != nil {
		s.T.Fatal(err)
	}
	deviceEnding(s, rig.Key).Expect(200, "success")
	command(s, "users", "block", "admin")
	s.GitHub.RemoveMembership("acme", "member")
	return c
}

func TestEveryFlowIsAuditedAndCountedAndNoLogHoldsACredential(t *testing.T) {
	s := startHooked(t, rig.Options{Config: everyFlowConfig, GitHub: fakegithub.Options{DeviceInterval: time.Second, TokenTTL: time.Hour},
		Global: "log audit {\n include http.handlers.orglatch.audit\n output file audit.log\n}"})
	c := runEveryFlow(s)
	s.Reload()
	contains(t, "the log", s.Log.String(), "handled request", "request>headers>X-Forwarded-Access-Token delete")

	written, err := os.ReadFile(filepath.Join(s.Dir, "audit.log"))
	if err != nil {
		t.Fatal(err)
	}
	_, _ = s.Log.Write(written)
	var events []string
	for line := range strings.Lines(string(written)) {
		var e struct{ Event, Outcome, Reason, Login, Client, Tool, Address string }
		if err := json.Unmarshal([]byte(line), &e); err != nil || !strings.HasPrefix(e.Address, "127.0.0.1") {
			t.Errorf("%v: %s", err, line)
		}
		events = append(events, strings.Join(strings.Fields(fmt.Sprintln(e.Event, e.Outcome, e.Reason, e.Login, strings.Replace(e.Client, c.ID, "C", 1), e.Tool)), " "))
	}
	for _, want := range []string{
		"consent ok C", "sign_in ok mcp member C", "sign_in refused not_member outsider C", "issuance ok member C", "refresh ok member C",
		"tool_call ok member C read", "tool_call refused not_member member C drop", "refusal refused no_bearer",
		"sign_in ok web member", "sign_in ok account member", "sign_in ok device member ci", "sign_out ok member",
		"reuse ok refresh_token member C", "revocation ok refresh_token_reuse member C", "stream_closed refused revoked member C",
		"admin ok users_block admin", "webhook ok organization.member_removed member",
	} {
		if !slices.Contains(events, want) {
			t.Errorf("no event %q in:\n%s", want, strings.Join(events, "\n"))
		}
	}

	exposed := strings.ReplaceAll(metrics(s), `issuer="`+s.URL+`"`, "I")
	contains(t, "metrics", exposed, `orglatch_decisions_total{bearer="github_token",I,outcome="allowed"} 1`, `orglatch_decisions_total{bearer="none",I,outcome="no_bearer"} 1`,
		`orglatch_token_cache_total{I,result="hit"}`, `orglatch_github_calls_total{endpoint="org_membership",I,status="200"}`,
		"orglatch_github_quota_remaining{I} 4", `orglatch_secrets_seconds_count{I,op="put"}`)
	for _, secret := range append(s.Secrets(), c.ID, "outsider") {
		equal(t, "a metric holds "+secret[:8], strings.Contains(exposed, secret), false)
	}
}

func TestTheShippedFiltersKeepCredentialsOutOfDebugLogs(t *testing.T) {
	t.Parallel()
	example, err := os.ReadFile(filepath.Join(rig.Root(), "Caddyfile.example"))
	if err != nil {
		t.Fatal(err)
	}
	protect := command(rig.Prepare(t, rig.Options{}), "protect", "--issuer", "https://mcp.example.com", "--to", ":3000", "--org", "acme", "--print-caddyfile")
	for _, caddyfile := range []string{string(example), protect} {
		filter := regexp.MustCompile(`(?s)format filter \{.*?\n\t\t\}`).FindString(caddyfile)
		s := rig.Start(t, rig.Options{Config: everyFlowConfig, GitHub: fakegithub.Options{DeviceInterval: time.Second}, Global: "log {\n level DEBUG\n" + filter + "\n}"})
		runEveryFlow(s)
		contains(t, "the log", s.Log.String(), "upstream roundtrip", "code=REDACTED")
		equal(t, "warns of a missing filter", strings.Contains(s.Log.String(), "can write GitHub tokens"), false)
	}
}
