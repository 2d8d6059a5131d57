package bearer

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

var admin = access.Name{Name: "admin", ID: 1005}

func TestWhomABearerStandsFor(t *testing.T) {
	run(t, func(f *fixture) {
		for _, c := range []struct {
			name, bearer, want string
			asksGitHub         bool
		}{
			{"a key", f.asKey("with-id", admin), "automation_key 1005 admin ci", false},
			{"a key whose user has no ID in the config", f.asKey("no-id", access.Name{Name: "teammate"}), "automation_key 1002 teammate ci", true},
			{"a key comes before a JWT", f.asKey(f.mint(token.Access), admin), "automation_key 1005 admin ci", false},
			{"a key comes before a raw token", f.asKey(f.fake.ClassicToken("member"), admin), "automation_key 1005 admin ci", false},
			{"an access token", f.mint(token.Access), "oauth 1001 member editor", false},
			{"a session", f.mint(token.Session), "session 1001 member ", false},
			{"a classic token", f.fake.ClassicToken("member"), "github_token 1001 member ", true},
			{"a fine-grained token", f.fake.FineGrainedToken("member", "acme"), "github_token 1001 member ", true},
		} {
			f.fake.ResetRequests()
			got := f.wantCause(c.name, c.bearer, "")
			expect.Equal(f.t, c.name, fmt.Sprintf("%s %d %s %s", got.Kind, got.UserID, got.Login, got.Client), c.want)
			expect.Equal(f.t, c.name+": asks GitHub", len(f.fake.Requests()) > 0, c.asksGitHub)
		}
		f.wantCause("a key of nobody", f.asKey("typo", access.Name{Name: "no-such-login"}), "unknown_login")
	})
}

func TestRefusedBearersAreNotShownToGitHub(t *testing.T) {
	run(t, func(f *fixture) {
		_, hashed := NewKey()
		jwt := f.mint(token.Access)
		for _, c := range []struct{ name, bearer, want string }{
			{"another service's secret", "sk-" + strings.Repeat("a", 40), "unknown_bearer"},
			{"a key's hash", hashed, "unknown_bearer"},
			{"a GitHub token that is cut short", "ghp_short", "unknown_bearer"},
			{"an installation's token", f.fake.InstallationToken("acme"), "unknown_bearer"},
			{"a JWT with no signature", jwt[:strings.LastIndex(jwt, ".")+1], "unknown_bearer"},
			{"another issuer's JWT", f.mintAt(token.Claims{Type: token.Access, Issuer: "https://other.example"}, time.Now()), "unknown_bearer"},
			{"a JWT from the future", f.mintAt(token.Claims{Type: token.Access, Issuer: issuer}, time.Now().Add(time.Hour)), "not_yet_valid"},
		} {
			f.wantCause(c.name, c.bearer, c.want)
		}
		f.AcceptGitHubTokens = false
		f.wantCause("a raw token where none is taken", f.fake.ClassicToken("member"), "github_tokens_off")
		expect.Equal(f.t, "calls of GitHub", len(f.fake.Requests()), 0)
	})
}

func TestWhatCountsAgainstTheRateLimit(t *testing.T) {
	run(t, func(f *fixture) {
		spent := func(bearer string) bool {
			f.limitTo(1)
			f.identify(bearer)
			return f.Limiter.Take(f.t.Context()) != nil
		}
		good, dead := f.fake.ClassicToken("member"), "ghp_"+strings.Repeat("a", 36)
		expired := f.mintAt(token.Claims{Type: token.Access, Issuer: issuer}, time.Now().Add(-time.Hour))
		for bearer, want := range map[string]bool{"junk": true, "eyJunk": true, dead: true, good: false, expired: false, f.mint(token.Access): false} {
			expect.Equal(f.t, bearer, spent(bearer), want)
		}
		f.fake.SetOutage(fakegithub.OutageUnavailable)
		expect.Equal(f.t, "a look-up in an outage", spent(f.fake.ClassicToken("member")), false)

		f.fake.ResetRequests()
		f.wantCause("a known raw token past the limit", good, "")
		f.wantCause("a new raw token past the limit", f.fake.ClassicToken("member"), "rate_limited")
		expect.Equal(f.t, "calls of GitHub past the limit", len(f.fake.Requests()), 0)
	})
}

// Each row changes something after a caller was first identified. It gives the cause
// with which a new request is then refused, and one that is still open.
func TestWhatEndsABearer(t *testing.T) {
	accessToken := func(f *fixture) string { return f.mint(token.Access) }
	session := func(f *fixture) string { return f.mint(token.Session) }
	key := func(f *fixture) string { return f.asKey("key", admin) }
	raw := func(f *fixture) string { return f.fake.ClassicToken("member") }

	revoke := func(f *fixture, c *membership.Caller) {
		expect.NoError(f.t, f.Store.RevokeToken(f.t.Context(), c.Claims.ID, time.Now().Add(tokenTTL)))
	}
	endSessions := func(f *fixture, _ *membership.Caller) {
		_, err := f.Store.UpdateUser(f.t.Context(), memberID, func(u *access.Record) { u.SessionEpoch++ })
		expect.NoError(f.t, err)
	}
	loseTouch := func(*fixture, *membership.Caller) { time.Sleep(time.Minute) }

	for name, c := range map[string]struct {
		bearer            func(*fixture) string
		change            func(*fixture, *membership.Caller)
		identify, confirm string
	}{
		"a token's last second":           {accessToken, func(f *fixture, _ *membership.Caller) { f.wait(tokenTTL - time.Second) }, "", ""},
		"a token expires":                 {accessToken, func(f *fixture, _ *membership.Caller) { f.wait(tokenTTL) }, "expired", ""},
		"a token is revoked":              {accessToken, revoke, "revoked", "revoked"},
		"a token's grant is revoked":      {accessToken, revokeGrant, "revoked", "revoked"},
		"a token's key is replaced":       {accessToken, replaceSigningKey, "revoked", "revoked"},
		"a token outlives the sessions":   {accessToken, endSessions, "", ""},
		"a session is revoked":            {session, revoke, "revoked", "revoked"},
		"all sessions are ended":          {session, endSessions, "revoked", "revoked"},
		"a key stays":                     {key, func(*fixture, *membership.Caller) {}, "", ""},
		"a key is removed":                {key, func(f *fixture, _ *membership.Caller) { clear(f.Keys) }, "unknown_bearer", "unknown_bearer"},
		"raw tokens are turned off":       {raw, func(f *fixture, _ *membership.Caller) { f.AcceptGitHubTokens = false }, "github_tokens_off", "unknown_bearer"},
		"a raw token drops out of memory": {raw, func(f *fixture, _ *membership.Caller) { f.newMembers() }, "", ""},
		"a raw token dies meanwhile": {raw, func(f *fixture, c *membership.Caller) {
			f.newMembers()
			f.fake.RevokeToken(c.Bearer)
		}, "github_token_rejected", "github_token_rejected"},
		"the database is out of reach": {accessToken, loseTouch, "store_down", "store_down"},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(f *fixture) {
				bearer := c.bearer(f)
				caller := f.wantCause("at first", bearer, "")
				c.change(f, caller)
				expect.Equal(f.t, "Confirm", causeOf(f.Confirm(f.t.Context(), caller, time.Now())), c.confirm)
				f.wantCause("Identify", bearer, c.identify)
			})
		})
	}
}

func revokeGrant(f *fixture, c *membership.Caller) {
	ctx, later, id := f.t.Context(), time.Now().Add(time.Hour), c.Claims.GrantID
	expect.NoError(f.t, f.Store.PutClient(ctx, store.Client{ID: c.Client, Expires: later}))
	expect.NoError(f.t, f.Store.CreateCode(ctx, store.Code{Hash: "code", GrantID: id, UserID: c.UserID, ClientID: c.Client, Expires: later}))
	expect.NoError(f.t, f.Store.RedeemCode(ctx, "code", store.Grant{ID: id, UserID: c.UserID, ClientID: c.Client, AccessUntil: later, Expires: later}, later))
	_, err := f.Store.RevokeGrants(ctx, store.Filter{ID: id})
	expect.NoError(f.t, err)
}

func replaceSigningKey(f *fixture, _ *membership.Caller) {
	_, err := f.Keyring.Replace(f.t.Context(), time.Now(), token.Schedule{LongestTTL: tokenTTL})
	expect.NoError(f.t, err)
}
