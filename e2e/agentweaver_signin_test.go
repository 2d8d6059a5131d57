package e2e

import (
	"context"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// atDevicePage checks what a person did at GitHub with a code.
func atDevicePage(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAgentweaverSignOutIsRepairedBySignIn(t *testing.T) {
	eachTransport(t, func(t *testing.T, s *rig.Stack, u *toolUser) {
		signInAgain := func() {
			code, outcome := u.signIn(t.Context())
			u.awaitWaitingUpdate()
			atDevicePage(t, s.GitHub.ApproveDevice(code, "member"))
			equal(t, "the outcome", <-outcome, signInOutcome{Status: "success", Login: "member", Message: "Signed in to GitHub as member."})
		}
		expectSignedIn := func() {
			u.call("github_status").Expect(200, `"status":"signed_in"`, `"login":"member"`, `"avatar_url":"`+s.GitHubURL)
			equal(t, "acme's repositories", strings.Count(u.call("github_repos", "account", "acme").Body, `"full_name"`), 123)
		}
		if u.call("whoami").Field("auth") == "automation_key" {
			equal(t, "the first status", u.call("github_status").Field("status"), "never_signed_in")
			signInAgain()
		}
		expectSignedIn()

		equal(t, "the answer", u.call("github_signout").Body, "Signed out of GitHub successfully.")
		equal(t, "live tokens", len(s.GitHub.AppTokens("member")), 0)
		equal(t, "the status", u.call("github_status").Field("status"), "signed_out")
		u.refused("Call github_signin", "github_repos")

		signInAgain()
		expectSignedIn()
	})
}

func TestAgentweaverSignInHasAResultForEachFailure(t *testing.T) {
	eachTransport(t, func(t *testing.T, s *rig.Stack, u *toolUser) {
		u.call("github_signout")
		for _, ending := range []struct {
			act          func(code string) error
			status, text string
		}{
			{s.GitHub.DenyDevice, "denied", "was denied"},
			{s.GitHub.ExpireDevice, "expired", "code expired"},
			{func(code string) error { return s.GitHub.ApproveDevice(code, "teammate") }, "denied", "teammate"},
		} {
			code, outcome := u.signIn(t.Context())
			atDevicePage(t, ending.act(code))
			got := <-outcome
			equal(t, "status and isError", []any{got.Status, got.IsError}, []any{ending.status, true})
			contains(t, "the message", got.Message, ending.text)
		}
		u.refused("Call github_signin", "github_repos")
	})
}

func TestAgentweaverSignInStopsPollingAndCanBeResumed(t *testing.T) {
	eachTransport(t, func(t *testing.T, s *rig.Stack, u *toolUser) {
		code, outcome := u.signIn(t.Context(), "timeout_seconds", 1)
		got := <-outcome
		equal(t, "status, code and isError", []any{got.Status, got.UserCode, got.IsError}, []any{"timed_out", code, true})

		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		resumed, outcome := u.signIn(ctx)
		equal(t, "the code after a time-out", resumed, code)
		u.awaitWaitingUpdate()
		cancel()
		contains(t, "the cancelled call", (<-outcome).Message, "canceled")
		// One poll may have been on its way. A tool that kept polling would never go quiet.
		polls, since := -1, time.Now()
		rig.Eventually(t, "the polling stopped", func() bool {
			if n := githubCalls(s, "/login/oauth/access_token"); n != polls {
				polls, since = n, time.Now()
			}
			return time.Since(since) > 3*time.Second
		})

		atDevicePage(t, s.GitHub.ApproveDevice(code, "member"))
		_, outcome = u.signIn(t.Context())
		equal(t, "the status", (<-outcome).Status, "success")
	})
}

func TestAgentweaverSignInWithoutProgressReturnsTheCodeFirst(t *testing.T) {
	eachTransport(t, func(t *testing.T, s *rig.Stack, u *toolUser) {
		first := u.call("github_signin").Expect(200, "Open "+s.GitHubURL+"/login/device and enter code: ")
		code := regexp.MustCompile(`code: (\S+)`).FindStringSubmatch(first.Body)[1]
		u.refused("Timed out waiting for the approval. Open "+s.GitHubURL+"/login/device and enter code: "+code, "github_signin", "timeout_seconds", 1)

		atDevicePage(t, s.GitHub.ApproveDevice(code, "member"))
		equal(t, "the answer", u.call("github_signin").Body, "Signed in to GitHub as member.")
		equal(t, "progress", u.progress.String(), "")
	})
}
