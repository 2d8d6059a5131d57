package oauth

import (
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestNothingIsSentToAnUntrustedRedirectURI(t *testing.T) {
	run(t, func(f *fixture) {
		two := f.register(`{"redirect_uris":["http://localhost/a","http://localhost/b"]}`).field("client_id")
		for changes, want := range map[string]string{
			"client_id=":              "client_id parameter is missing",
			"client_id=unknown":       "invalid_client",
			"client_id=%00":           "invalid_client",
			"client_id=a&client_id=b": "repeated",
			"client_id=https://app.example.com/client.json": "client_metadata_documents off",
			"redirect_uri=&client_id=" + two:                "redirect_uri parameter is missing",
			"redirect_uri=http://127.0.0.1:7000/other":      "not one that this client registered",
			"redirect_uri=https://app.example.com/back":     "not allowed",
			"state=" + strings.Repeat("a", maxQuery):        "query is longer",
		} {
			f.ask(changes).want(400, want)
		}
	})
}

func TestPKCEWithS256IsRequired(t *testing.T) {
	run(t, func(f *fixture) {
		for _, changes := range []string{"code_challenge=", "code_challenge=short", "code_challenge_method=", "code_challenge_method=plain"} {
			f.ask(changes).want(302, "error=invalid_request", "code_challenge")
		}
	})
}

func TestOtherErrorsGoToTheClientWithItsStateAndOurIssuer(t *testing.T) {
	run(t, func(f *fixture) {
		for changes, want := range map[string]string{
			"response_type=token":           "unsupported_response_type",
			"response_type=":                "invalid_request",
			"response_mode=fragment":        "invalid_request",
			"scope=a&scope=b":               "invalid_request",
			"prompt=none":                   "consent_required",
			"resource=" + issuer + "/other": "invalid_target",
		} {
			f.ask(changes).want(302, redirect+"?error="+want, "state=xyz", "iss="+issuer)
		}
	})
}

func TestARequestNamesExactlyOneResource(t *testing.T) {
	run(t, func(f *fixture) {
		f.ask("").want(200, issuer+"/mcp")
		f.addResource("/wiki")
		f.ask("resource="+issuer+"/wiki").want(200, issuer+"/wiki")
		f.ask("resource="+issuer+"/wiki&resource="+issuer+"/wiki/").want(200, issuer+"/wiki")
		f.ask("resource="+issuer+"/wiki&resource="+issuer+"/mcp").want(302, "invalid_target")
	})
}

func TestConsentIsAskedEveryTime(t *testing.T) {
	run(t, func(f *fixture) {
		f.signIn()
		f.payload = ""
		f.ask("decision=allow").want(200, "Editor", "to act as you?")
		expect.Equal(f.t, "sent to GitHub", f.payload, "")
	})
}

func TestConsentCountsOnlyFromOurFormInTheSameBrowser(t *testing.T) {
	run(t, func(f *fixture) {
		f.ask("")
		otherBrowser := f.cookie
		f.cookie = ""
		page := f.ask("")
		f.submit(page, "", "Cookie", "").want(403, "another browser")
		f.submit(page, "", "Cookie", otherBrowser).want(403, "another browser")
		f.submit(page, "csrf=").want(403, "another browser")
		f.submit(page, "authorization=client_id%3Dother").want(403, "another browser")
		f.submit(page, "", "Sec-Fetch-Site", "same-site").want(403, "another site")
		f.submit(page, "decision=deny").want(303, "error=access_denied", "state=xyz")
		expect.Equal(f.t, "sent to GitHub", f.payload, "")

		f.submit(page, "")
		expect.Equal(f.t, "sent to GitHub after Allow", f.payload != "", true)
		expect.Equal(f.t, "audit", f.audited("consent"), []any{"consent_denied", nil})
	})
}

func TestARefusedUserGetsNoCode(t *testing.T) {
	run(t, func(f *fixture) {
		f.submit(f.ask(""), "")
		no := refusal.New(refusal.Refused, "test", "No.")
		for name, c := range map[string]struct{ atGitHub, here error }{"at GitHub": {atGitHub: no}, "here": {here: no}} {
			f.user.verdict = c.here
			next, err := f.Finish(f.t.Context(), f.payload, github.Token{}, c.atGitHub)
			expect.Equal(f.t, name, next, redirect+"?error=access_denied&error_description=No.&iss="+url.QueryEscape(issuer)+"&state=xyz")
			expect.Equal(f.t, name, errors.Is(err, no), true)
		}
	})
}

func TestNarrowedRedirectRulesApplyToOldClientsAndPendingSignIns(t *testing.T) {
	run(t, func(f *fixture) {
		f.Redirects = *allowing(f.t, "https://app.example.com/")
		f.clientID = f.register(`{"redirect_uris":["https://app.example.com/back"]}`).field("client_id")
		f.submit(f.ask("redirect_uri=").want(200), "")

		f.Redirects = Redirects{}
		f.ask("redirect_uri=").want(400, "not allowed")
		next, err := f.Finish(f.t.Context(), f.payload, github.Token{}, nil)
		expect.Equal(f.t, "redirect", next, "")
		expect.Equal(f.t, "refused", refusal.Is(err, refusal.Malformed), true)
	})
}
