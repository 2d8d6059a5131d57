package fakegithub_test

import (
	"regexp"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestWebFlow(t *testing.T) {
	f := start(t, fakegithub.Options{LastingTokens: true})
	f.app.Scopes = []string{"user", "read:user", "read:org", "unheard-of"}
	verifier := oauth2.GenerateVerifier()
	back := f.press("login=member", oauth2.S256ChallengeOption(verifier))
	expect.Equal(t, "iss and state", []string{back.Get("iss"), back.Get("state")}, []string{f.url + "/login/oauth", "xyz"})

	token, err := f.app.Exchange(f.ctx, back.Get("code"), oauth2.VerifierOption(verifier))
	expect.NoError(t, err)
	expect.Equal(t, "scope", token.Extra("scope"), any("read:org,user"))
	expect.Equal(t, "expires", !token.Expiry.IsZero(), false)
	expect.Equal(t, "secrets", f.Secrets(), []string{back.Get("code"), token.AccessToken})
	user := f.api("/user", token.AccessToken)
	user.want(t, 200, `"id":1001`, `"login":"member"`, f.url+"/avatars/u/1001")
	expect.Equal(t, "X-OAuth-Scopes", user.header.Get("X-OAuth-Scopes"), "read:org, user")

	_, err = f.app.Exchange(f.ctx, back.Get("code"), oauth2.VerifierOption(verifier))
	wantOAuthError(t, err, "bad_verification_code")
}

func TestExchangeErrorsHaveStatus200(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, tc := range []struct {
			spoil func(*fixture)
			want  string
		}{
			{func(f *fixture) { f.app.ClientSecret = "wrong" }, "incorrect_client_credentials"},
			{func(f *fixture) { f.app.RedirectURL += "/other" }, "redirect_uri_mismatch"},
			{func(f *fixture) { f.SetEmailUnverified("member", true) }, "unverified_user_email"},
			{func(f *fixture) { f.RevokeAppTokens("member") }, "bad_verification_code"},
			{func(*fixture) { time.Sleep(10 * time.Minute) }, "bad_verification_code"},
		} {
			f := startOffline(t, fakegithub.Options{})
			code := f.press("login=member").Get("code")
			tc.spoil(f)
			_, err := f.app.Exchange(f.ctx, code)
			wantOAuthError(t, err, tc.want)
		}
	})
}

func TestWrongVerifier(t *testing.T) {
	f := start(t, fakegithub.Options{})
	code := f.press("login=member", oauth2.S256ChallengeOption(oauth2.GenerateVerifier())).Get("code")
	_, err := f.app.Exchange(f.ctx, code, oauth2.VerifierOption(oauth2.GenerateVerifier()))
	wantOAuthError(t, err, "bad_verification_code")
}

func TestRepliesAreFormsUnlessJSONIsAccepted(t *testing.T) {
	f := start(t, fakegithub.Options{})
	f.post(f.app.Endpoint.TokenURL, "client_id=id&grant_type=password").want(t, 200, "error=unsupported_grant_type&")
	body := `{"client_id":"id","client_secret":"secret","code":"` + f.press("login=member").Get("code") + `"}`
	f.do("POST", f.app.Endpoint.TokenURL, body, "Accept", "application/json", "Content-Type", "application/json").
		want(t, 200, `"token_type":"bearer"`)
}

func TestRefreshKillsBothOldTokens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startOffline(t, fakegithub.Options{TokenTTL: time.Hour})
		first := f.signIn("member")
		second, err := f.refresh(first)
		expect.NoError(t, err)
		f.api("/user", first.AccessToken).want(t, 401, "Bad credentials")
		_, err = f.refresh(first)
		wantOAuthError(t, err, "bad_refresh_token")

		f.api("/user", second.AccessToken).want(t, 200)
		time.Sleep(time.Hour)
		f.api("/user", second.AccessToken).want(t, 401)
		third, err := f.refresh(second)
		expect.NoError(t, err)

		time.Sleep(15897600 * time.Second)
		_, err = f.refresh(third)
		wantOAuthError(t, err, "bad_refresh_token")
	})
}

func TestEleventhTokenEvictsTheOldestOfItsScopes(t *testing.T) {
	f := start(t, fakegithub.Options{})
	tokens := []string{f.signIn("member").AccessToken}
	f.app.Scopes = []string{"repo"}
	for range 11 {
		tokens = append(tokens, f.signIn("member").AccessToken)
	}
	f.api("/user", tokens[1]).want(t, 401)
	expect.Equal(t, "live tokens", f.AppTokens("member"), slices.Delete(tokens, 1, 2))
}

func TestTokenShapes(t *testing.T) {
	f := start(t, fakegithub.Options{})
	f.app.Scopes = []string{"offline_access"}
	offline := f.signIn("member")
	appUser := start(t, fakegithub.Options{GitHubApp: true}).signIn("member")
	for pattern, token := range map[string]string{
		`gho_\w{36}`:                  offline.AccessToken,
		`ghr_\w{76}`:                  offline.RefreshToken,
		`ghu_\w{36}`:                  appUser.AccessToken,
		`ghp_\w{36}`:                  f.ClassicToken("member"),
		`github_pat_\w{82}`:           f.FineGrainedToken("member", "acme"),
		`ghs_[\w-]+\.\w{388}\.\w{86}`: f.InstallationToken("acme"),
	} {
		expect.Equal(t, token, regexp.MustCompile("^"+pattern+"$").MatchString(token), true)
	}
	expect.Equal(t, "a GitHub App's scope", appUser.Extra("scope"), any(""))
}

func TestTokenRequestsAreLimited(t *testing.T) {
	f := startOffline(t, fakegithub.Options{})
	for range 2000 {
		f.post(f.app.Endpoint.TokenURL, "client_id=id").want(t, 200)
	}
	r := f.post(f.app.Endpoint.TokenURL, "client_id=id")
	r.want(t, 403, "secondary rate limit")
	expect.Equal(t, "Retry-After is set", r.header.Get("Retry-After") != "", true)
}
