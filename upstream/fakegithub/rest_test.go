package fakegithub_test

import (
	"encoding/base64"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestRESTConventions(t *testing.T) {
	f := start(t, fakegithub.Options{})
	token := f.ClassicToken("member")
	f.api("/user", token, "X-GitHub-Api-Version", "2026-03-10").want(t, 200)
	f.api("/user", token, "X-GitHub-Api-Version", "1999-01-01").want(t, 400)
	f.api("/user", token, "User-Agent", "").want(t, 403, "User-Agent")
	f.api("/user", "").want(t, 401, "Requires authentication")
	f.api("/user", f.InstallationToken("acme")).want(t, 403, "Resource not accessible by integration")
	f.api("/users/member", "ghp_unknown").want(t, 401, "Bad credentials")
	f.api("/nothing", token).want(t, 404, `"status":"404"`, `"documentation_url"`)
	f.api("/users/ACME", "").want(t, 200, `"login":"acme"`, `"type":"Organization"`)
	f.api("/orgs/member", "").want(t, 404)
}

func TestPrimaryLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startOffline(t, fakegithub.Options{})
		token := f.ClassicToken("member")
		f.SetQuota("member", 2)
		cached := f.api("/user", token, "If-None-Match", f.api("/user", token).header.Get("ETag"))
		cached.want(t, 304)
		expect.Equal(t, "remaining after a 304", cached.header.Get("X-RateLimit-Remaining"), "1")

		f.api("/user", f.ClassicToken("member")).want(t, 200)
		spent := f.api("/user", token)
		spent.want(t, 403, "API rate limit exceeded")
		expect.Equal(t, "remaining and Retry-After", spent.header.Get("X-RateLimit-Remaining")+spent.header.Get("Retry-After"), "0")
		expect.Equal(t, "anonymous limit", f.api("/orgs/acme", "").header.Get("X-RateLimit-Limit"), "60")
		time.Sleep(time.Hour)
		f.api("/user", token).want(t, 200)
	})
}

func TestSecondaryLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startOffline(t, fakegithub.Options{RateLimitStatus: 429})
		token := f.ClassicToken("member")
		f.StartSecondaryLimit(30 * time.Second)
		r := f.api("/user", token)
		r.want(t, 429, "secondary rate limit")
		expect.Equal(t, "Retry-After", r.header.Get("Retry-After"), "30")
		time.Sleep(30 * time.Second)
		for range 900 {
			f.api("/user", token).want(t, 200)
		}
		f.api("/user", token).want(t, 429, "secondary rate limit")
	})
}

func TestNoRateLimits(t *testing.T) {
	f := start(t, fakegithub.Options{NoRateLimits: true})
	for range 61 {
		f.api("/orgs/acme", "").want(t, 200)
	}
}

func TestDeadTokenLocksItsUserOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startOffline(t, fakegithub.Options{})
		good, dead := f.ClassicToken("member"), f.ClassicToken("member")
		f.RevokeToken(dead)
		for range 25 {
			f.api("/user", dead).want(t, 401)
		}
		f.api("/user", good).want(t, 403, "login attempts")
		f.api("/user", f.ClassicToken("teammate")).want(t, 200)
		time.Sleep(time.Minute)
		f.api("/user", good).want(t, 200)
	})
}

func TestApplicationEndpoints(t *testing.T) {
	f := start(t, fakegithub.Options{LastingTokens: true})
	call := func(method, path, credentials, token string) response {
		return f.do(method, "/api/v3/applications/id/"+path, `{"access_token":"`+token+`"}`,
			"Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(credentials)))
	}
	first, second := f.signIn("member").AccessToken, f.signIn("member").AccessToken
	f.signIn("member")
	call("POST", "token", "id:secret", first).want(t, 200, `"client_id":"id"`, `"expires_at":null`, `"scopes":["read:org","read:user"]`)
	call("POST", "token", "id:wrong", first).want(t, 404)
	call("POST", "token", "id:secret", f.ClassicToken("member")).want(t, 404)
	call("POST", "token", "id:secret", "").want(t, 422)
	call("DELETE", "token", "id:secret", first).want(t, 204)
	call("DELETE", "token", "id:secret", first).want(t, 422)
	expect.Equal(t, "tokens left", len(f.AppTokens("member")), 2)
	call("DELETE", "grant", "id:secret", second).want(t, 204)
	expect.Equal(t, "tokens left", len(f.AppTokens("member")), 0)
}

func TestInstallations(t *testing.T) {
	f := start(t, fakegithub.Options{GitHubApp: true})
	token := f.signIn("member").AccessToken
	f.api("/user/installations", token).want(t, 200, `"total_count":2`, `"login":"acme"`)
	f.api("/user/installations", f.ClassicToken("member")).want(t, 403)
	f.SetAppRestricted("acme", true)
	f.api("/user/installations", token).want(t, 200, `"total_count":1`)
	f.api(ownMembership, token).want(t, 403, "Resource not accessible by integration")
}
