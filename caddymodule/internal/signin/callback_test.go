package signin

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestATripEndsOnlyInTheBrowserThatBeganItAndOnlyOnce(t *testing.T) {
	run(t, func(f *fixture) {
		back := f.toGitHub(f.BeginWeb)
		f.inAnotherBrowser(func() { f.want(f.get(f.Callback, back), 302, "another browser") })
		before := maps.Clone(f.cookies)
		f.want(f.get(f.Callback, back), 302, "/?auth=success")
		f.cookies = before
		f.want(f.get(f.Callback, back), 302, "already used")
		expect.Equal(f.t, "sign-ins", len(f.user.signIns), 1)
	})
}

func TestATripLastsTenMinutesAndSeveralCanRunAtOnce(t *testing.T) {
	run(t, func(f *fixture) {
		first, second := f.toGitHub(f.BeginWeb), f.toGitHub(f.BeginWeb)
		time.Sleep(10*time.Minute - time.Millisecond)
		f.want(f.get(f.Callback, first), 302, "/?auth=success")
		time.Sleep(time.Millisecond)
		f.want(f.get(f.Callback, second), 302, "expired")
	})
}

func TestATripCannotBeEndedAsAnotherFlow(t *testing.T) {
	run(t, func(f *fixture) {
		back := strings.Replace(f.toGitHub(f.BeginWeb), "state=web.", "state=account.", 1)
		f.want(f.get(f.Callback, back), 302, AccountPath+"?error=")
		expect.Equal(f.t, "sign-ins", len(f.user.signIns), 0)
	})
}

func TestAFailureIsShownWhereItsFlowBegan(t *testing.T) {
	run(t, func(f *fixture) {
		for _, c := range []struct {
			state     string
			hasWebApp bool
			status    int
			text      string
		}{
			{state: "mcp.x", hasWebApp: true, status: 400, text: "has expired"},
			{state: "web.x", status: 302, text: "/?auth=error&reason=This sign-in has expired"},
			{state: "account.x", hasWebApp: true, status: 302, text: AccountPath + "?error="},
			{hasWebApp: true, status: 302, text: "/?auth=error&reason=GitHub's reply is missing the state"},
			{status: 400, text: "missing the state"},
		} {
			f.HasWebApp = c.hasWebApp
			f.want(f.get(f.Callback, issuer+"?state="+c.state), c.status, c.text)
		}
	})
}

func TestAnOAuthClientHearsOfGitHubsTokenOrItsRefusal(t *testing.T) {
	run(t, func(f *fixture) {
		begin := func(w http.ResponseWriter, r *http.Request) { expect.NoError(f.t, f.BeginMCP(w, r, "request")) }
		f.FinishMCP = func(_ context.Context, payload string, granted github.Token, failure error) (string, error) {
			return fmt.Sprintf("/%s/%t/%v", payload, github.IsToken(granted.Access), failure), failure
		}
		f.want(f.signIn(begin), 302, "/request/true/<nil>")
		f.want(f.get(f.Callback, f.toGitHub(begin)+"&error=access_denied"), 302, "/request/false/The sign-in was denied")
	})
}

func TestOnlyARefusedUserIsAskedToChooseAnAccountAndOnlyOnce(t *testing.T) {
	run(t, func(f *fixture) {
		asked := func() bool {
			return strings.HasSuffix(f.get(f.BeginWeb, issuer).Header().Get("Location"), github.PickAccount)
		}
		for kind, want := range map[refusal.Kind]bool{refusal.Refused: true, refusal.Unproven: false, refusal.Unavailable: false} {
			f.user.verdict = refusal.New(kind, "test", "The reason.")
			f.want(f.signIn(f.BeginWeb), 302, "/?auth=error&reason=The reason.")
			expect.Equal(f.t, "asked, and asked again", []bool{asked(), asked()}, []bool{want, false})
		}
	})
}

func TestCodesThatGitHubRejectsHaveASmallBudgetOfTheirOwn(t *testing.T) {
	run(t, func(f *fixture) {
		f.limitTo(30)
		wrong := func() string { return strings.Replace(f.toGitHub(f.BeginWeb), "code=", "code=wrong", 1) }
		for range RejectedCodesFor(30) {
			f.want(f.signIn(f.BeginWeb), 302, "/?auth=success")
			f.want(f.get(f.Callback, wrong()), 302, "bad_verification_code")
		}
		f.want(f.get(f.Callback, wrong()), 429, "Too many")
	})
}

func TestACallbackWithALiveTicketIsFree(t *testing.T) {
	run(t, func(f *fixture) {
		f.limitTo(1)
		back := f.toGitHub(f.BeginWeb)
		f.want(f.get(f.BeginWeb, issuer), 429, "Too many")
		f.want(f.get(f.Callback, issuer+"?state=web.made-up"), 302, "expired")
		f.want(f.get(f.Callback, issuer+"?state=web.made-up"), 429, "Too many")
		f.want(f.get(f.Callback, back), 302, "/?auth=success")
	})
}

func TestABrowserUnderAnotherNameIsSentToTheIssuerFirst(t *testing.T) {
	run(t, func(f *fixture) {
		for _, handler := range []http.HandlerFunc{f.BeginWeb, f.Account, f.Callback} {
			f.want(f.get(handler, "https://alias.example.com/path?state=web.x"), 302, issuer+"/path?state=web.x")
		}
		expect.Equal(f.t, "cookies", len(f.cookies), 0)
	})
}

func TestGitHubsErrorsNameTheNextStep(t *testing.T) {
	for code, want := range map[github.OAuthError]struct {
		kind refusal.Kind
		text string
	}{
		"access_denied":                {refusal.Refused, "authorize the app"},
		"unverified_user_email":        {refusal.Refused, "Verify it"},
		"incorrect_client_credentials": {refusal.BadUpstream, "client ID and secret"},
		"redirect_uri_mismatch":        {refusal.BadUpstream, CallbackPath},
		"application_suspended":        {refusal.BadUpstream, "contact GitHub"},
		"device_flow_disabled":         {refusal.BadUpstream, "enable the device flow"},
		"something_new":                {refusal.BadUpstream, "(something_new). Start the sign-in again"},
	} {
		got := refusal.From(explainGitHub(code))
		if got.Kind != want.kind || !strings.Contains(got.Description, want.text) {
			t.Errorf("%s: got %+v, want %+v", code, *got, want)
		}
	}
}
