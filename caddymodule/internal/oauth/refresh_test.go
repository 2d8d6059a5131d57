package oauth

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestTheRulesOfRotation(t *testing.T) {
	const day = 24 * time.Hour
	rotated := time.Unix(1_800_000_000, 0)
	for name, c := range map[string]struct {
		hash, client      string
		age, after, grace time.Duration
		want              refreshVerdict
	}{
		"the live token":                    {hash: "live", client: "owner", want: refreshLive},
		"from another client":               {hash: "live", client: "other", want: refreshOtherClient},
		"at the idle limit":                 {hash: "live", client: "owner", after: day, want: refreshLive},
		"past the idle limit":               {hash: "live", client: "owner", after: day + 1, want: refreshExpired},
		"past the absolute limit":           {hash: "live", client: "owner", age: 3 * day, after: 1, want: refreshExpired},
		"spent, with no grace":              {hash: "previous", client: "owner", want: refreshReused},
		"spent, at the end of the grace":    {hash: "previous", client: "owner", grace: time.Minute, after: time.Minute, want: refreshRetried},
		"spent, past the grace":             {hash: "previous", client: "owner", grace: time.Minute, after: time.Minute + 1, want: refreshReused},
		"the grace is the owner's alone":    {hash: "previous", client: "other", grace: time.Minute, want: refreshReused},
		"the grace is for the last one":     {hash: "older", client: "owner", grace: time.Minute, want: refreshReused},
		"the grace extends no limit":        {hash: "previous", client: "owner", grace: time.Minute, age: 3 * day, after: 1, want: refreshExpired},
		"spent, by a clock a little behind": {hash: "previous", client: "owner", grace: time.Second, after: -5 * time.Second, want: refreshRetried},
		"spent, by a clock set back":        {hash: "previous", client: "owner", grace: time.Minute, after: -time.Hour, want: refreshUndated},
		"live, by a clock set back":         {hash: "live", client: "owner", grace: time.Minute, after: -time.Hour, want: refreshLive},
		"spent and expired":                 {hash: "previous", client: "owner", after: 9 * day, want: refreshReused},
	} {
		s := Settings{RefreshIdle: day, RefreshAbsolute: 3 * day, RefreshGrace: c.grace}
		g := store.Grant{ClientID: "owner", RefreshHash: "live", PreviousHash: "previous", Created: rotated.Add(-c.age), Rotated: rotated, Expires: rotated.Add(30 * day)}
		expect.Equal(t, name, s.decideRefresh(g, refreshAttempt{hash: c.hash, clientID: c.client, at: rotated.Add(c.after)}), c.want)
	}
}

func TestReuseOfARefreshTokenRevokesItsGrant(t *testing.T) {
	run(t, func(f *fixture) {
		_, first := f.signIn()
		next := f.renew(first, "")
		f.renew(first, "").want(400, "invalid_grant", "already used")
		f.renew(next.field("refresh_token"), "").want(400, "invalid_grant")
		expect.Equal(f.t, "revoked", f.isRevoked(next.field("access_token")), true)
		expect.Equal(f.t, "audit", f.audited("reuse"), []any{"refresh_token"})
		expect.Equal(f.t, "hints", f.logs.FilterMessageSnippet("refresh_grace 2m").Len(), 1)
	})
}

func TestARetryWithinTheGraceGetsTheSameSuccessorAndDoesNotExtendIt(t *testing.T) {
	run(t, func(f *fixture) {
		f.RefreshGrace = time.Minute
		_, first := f.signIn()
		second := f.renew(first, "").field("refresh_token")
		time.Sleep(time.Minute)
		expect.Equal(f.t, "successor", f.renew(first, "").field("refresh_token"), second)
		time.Sleep(time.Second)
		f.renew(first, "").want(400, "already used")
	})
}

func TestAMadeUpRefreshTokenRevokesNothing(t *testing.T) {
	run(t, func(f *fixture) {
		accessToken, live := f.signIn()
		grant := refreshPrefix + f.claims(accessToken).GrantID
		for _, madeUp := range []string{grant, grant + ".secret.mac", live + "x", strings.TrimPrefix(live, refreshPrefix)} {
			f.renew(madeUp, "").want(400, "invalid_grant", "unknown")
		}
		f.renew(live, "").want(200)
	})
}

func TestRaisingALimitRevivesNoGrant(t *testing.T) {
	run(t, func(f *fixture) {
		_, live := f.signIn()
		time.Sleep(f.RefreshIdle + time.Second)
		f.RefreshIdle *= 2
		f.renew(live, "").want(400, "invalid_grant", "expired")
	})
}

func TestOnlyACertainNoTellsAClientToDropItsTokens(t *testing.T) {
	run(t, func(f *fixture) {
		_, live := f.signIn()
		for kind, want := range map[refusal.Kind]struct {
			status int
			code   string
		}{
			refusal.Refused: {400, "invalid_grant"}, refusal.SignedOut: {400, "invalid_grant"},
			refusal.Unproven: {403, "access_denied"}, refusal.Unavailable: {503, "temporarily_unavailable"},
		} {
			f.user.verdict = refusal.New(kind, "test", "The reason.")
			f.renew(live, "").want(want.status, want.code, "The reason.")
		}
		f.user.verdict = nil
		f.renew(live, "").want(200) // No refusal spent the token.
	})
}

func TestOnlyAClientsFailuresCountAgainstTheRateLimit(t *testing.T) {
	run(t, func(f *fixture) {
		_, live := f.signIn()
		f.Failures = throttle.New(1, time.Hour, address)
		f.user.verdict = errors.New("an outage")
		f.renew(live, "").want(503)
		f.user.verdict = nil
		live = f.renew(live, "").field("refresh_token")

		f.renew("unknown", "").want(400)
		f.renew("unknown", "").want(429)
		f.renew(live, "").want(200)

		f.renew(live, "").want(400, "invalid_grant", "already used")
		f.renew(live, "").want(400, "invalid_grant", "revoked")
	})
}

func TestATokenNewerThanTheDatabaseRaisesNoAlarm(t *testing.T) {
	run(t, func(f *fixture) {
		accessToken, first := f.signIn()
		backup, err := f.Store.Grant(f.t.Context(), f.claims(accessToken).GrantID)
		expect.NoError(f.t, err)
		second := f.renew(first, "").field("refresh_token")
		expect.NoError(f.t, f.Store.UpdateGrant(f.t.Context(), backup, store.Hash(second)))

		f.renew(second, "").want(400, "invalid_grant", "restored from a backup")
		f.renew(first, "").want(400, "invalid_grant") // The restore had revived it.
		expect.Equal(f.t, "alarms", f.audited("reuse"), nil)
	})
}
