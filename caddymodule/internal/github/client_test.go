package github

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestUser(t *testing.T) {
	f, ctx := start(t, fakegithub.Options{}), t.Context()
	token := f.signIn("member").Access
	first, err := f.User(ctx, token, "")
	expect.NoError(t, err)
	expect.Equal(t, "the account", []any{first.ID, first.Login}, []any{int64(1001), "member"})
	again, err := f.User(ctx, token, first.ETag)
	expect.NoError(t, err)
	expect.Equal(t, "with the ETag", again, Account{Unchanged: true})

	f.fake.RenameUser("member", "Renamed")
	again, err = f.User(ctx, token, first.ETag)
	expect.NoError(t, err)
	expect.Equal(t, "once renamed", []any{again.ID, again.Login}, []any{int64(1001), "Renamed"})

	f.fake.RevokeToken(token)
	wantErr(t, "a revoked token", errOf(f.User(ctx, token, again.ETag)), ErrBadToken)
	f.answer(http.StatusForbidden, `{"message":"Sorry. Your account was suspended."}`)
	wantErr(t, "a suspended account", errOf(f.User(ctx, token, "")), ErrSuspended)
}

func TestLookup(t *testing.T) {
	f, ctx := start(t, fakegithub.Options{}), t.Context()
	user, err := f.LookUpUser(ctx, "MEMBER")
	expect.NoError(t, err)
	org, err := f.LookUpOrg(ctx, "acme")
	expect.NoError(t, err)
	expect.Equal(t, "IDs", []int64{user.ID, org.ID}, []int64{1001, 100})
	wantErr(t, "an unknown login", errOf(f.LookUpUser(ctx, "nobody")), ErrNoSuchName)
	wantErr(t, "a user as an org", errOf(f.LookUpOrg(ctx, "member")), ErrNoSuchName)
	f.answer(http.StatusUnauthorized, `{"message":"Must authenticate to access this API."}`)
	wantErr(t, "a private server", errOf(f.LookUpOrg(ctx, "acme")), ErrNoSuchName)
}

func TestOutageIsNeverAVerdict(t *testing.T) {
	for name, outage := range map[string]fakegithub.Outage{
		"503": fakegithub.OutageUnavailable, "no answer": fakegithub.OutageHang, "nonsense": fakegithub.OutageNonsense,
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f, ctx := start(t, fakegithub.Options{TokenTTL: time.Hour}), t.Context()
				token, code := f.signIn("member"), f.code("member")
				f.fake.SetOutage(outage)
				f.wantOutage("User", errOf(f.User(ctx, token.Access, "")), "github_down")
				f.wantOutage("Lookup", errOf(f.LookUpOrg(ctx, "acme")), "github_down")
				f.wantOutage("OrgMembership", errOf(f.OrgMembership(ctx, token.Access, "acme", "")), "github_down")
				f.wantOutage("Exchange", errOf(f.Exchange(ctx, code, verifier)), "github_down")
				f.wantOutage("Refresh", errOf(f.Refresh(ctx, token.Refresh)), "github_down")
				f.wantOutage("Revoke", f.Revoke(ctx, token.Access), "github_down")
				f.fake.SetOutage(fakegithub.OutageOff)
				f.wantOrg("afterwards", token.Access, Active)
			})
		})
	}
}

func TestRateLimitIsWaitedOut(t *testing.T) {
	for _, status := range []int{http.StatusForbidden, http.StatusTooManyRequests} {
		for wait, limit := range map[time.Duration]func(*fakegithub.Server){
			time.Hour:        func(s *fakegithub.Server) { s.SetQuota("member", 0) },
			90 * time.Second: func(s *fakegithub.Server) { s.StartSecondaryLimit(90 * time.Second) },
		} {
			synctest.Test(t, func(t *testing.T) {
				f := start(t, fakegithub.Options{RateLimitStatus: status})
				token := f.signIn("member").Access
				ask := func() time.Duration {
					return f.wantOutage("limited", errOf(f.OrgMembership(t.Context(), token, "acme", "")), "github_rate_limited")
				}
				limit(f.fake)
				expect.Equal(t, "the wait", ask(), wait)
				f.fake.ResetRequests()
				time.Sleep(wait - time.Second)
				expect.Equal(t, "the rest of the wait", ask(), time.Second)
				expect.Equal(t, "calls meanwhile", len(f.fake.Requests()), 0)
				time.Sleep(time.Second)
				f.wantOrg("afterwards", token, Active)
			})
		}
	}
}

func TestOneUsersQuotaStopsNobodyElse(t *testing.T) {
	f := start(t, fakegithub.Options{})
	token := f.signIn("member").Access
	f.fake.SetQuota("member", 1)
	f.wantOrg("the last call of the quota", token, Active)
	f.wantOutage("past it", errOf(f.User(t.Context(), token, "")), "github_rate_limited")
	f.wantOrg("another user", f.signIn("teammate").Access, Active)
}

func TestLockOutIsARateLimit(t *testing.T) {
	f := start(t, fakegithub.Options{})
	token := f.signIn("member").Access
	f.answer(http.StatusForbidden, `{"message":"Maximum number of login attempts exceeded. Please try again later."}`)
	expect.Equal(t, "the wait", f.wantOutage("locked out", errOf(f.OrgMembership(t.Context(), token, "acme", "")), "github_rate_limited"), time.Minute)
}

func TestOnlyUserTokensLookLikeTokens(t *testing.T) {
	f, body := start(t, fakegithub.Options{}), strings.Repeat("a", 36)
	for text, want := range map[string]bool{
		f.signIn("member").Access:                 true,
		f.fake.ClassicToken("member"):             true,
		f.fake.FineGrainedToken("member", "acme"): true,
		"ghu_" + body:                             true,
		f.fake.InstallationToken("acme"):          false,
		"ghr_" + body:                             false,
		"olk_" + body:                             false,
		"GHP_" + body:                             false,
		"ghp_short":                               false,
		"ghp_" + body + "\r\nA: b":                false,
		"ghp_" + strings.Repeat(body, 10):         false,
		"":                                        false,
	} {
		expect.Equal(t, text, IsToken(text), want)
	}
}

func TestAPIURL(t *testing.T) {
	for web, want := range map[string]string{
		"https://github.com":         "https://api.github.com",
		"https://acme.ghe.com":       "https://api.acme.ghe.com",
		"https://github.example.com": "https://github.example.com/api/v3",
		"http://127.0.0.1:9100":      "http://127.0.0.1:9100/api/v3",
	} {
		u, err := url.Parse(web)
		expect.NoError(t, err)
		expect.Equal(t, web, APIURL(u), want)
	}
}
