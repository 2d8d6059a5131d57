package membership_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// crowd adds members of acme who signed in once, have a grant, and are idle. Every
// fifth is also in its team.
func (w *world) crowd(n int) (logins []string) {
	for i := range n {
		login := fmt.Sprint("user-", i)
		id := w.fake.AddUser(login)
		w.userIDs[login], logins = id, append(logins, login)
		u := access.Record{ID: id, Link: access.SignedOut, Seq: 1, Proof: access.Proof{Login: login}}
		for _, group := range []string{"acme", team} {
			if group == "acme" || i%5 == 0 {
				w.add(login, group)
				u.Proof.Facts = append(u.Proof.Facts, access.Fact{Group: group, Standing: access.Member, At: 1})
			}
		}
		w.store.locked(func() {
			w.store.users[id], w.store.seq = u, max(w.store.seq, 1)
			w.store.grants[login] = store.Grant{ID: login, UserID: id, Resource: siteOnly}
		})
	}
	return logins
}

func TestTheAppStaysUnderHalfOfItsQuota(t *testing.T) {
	const users, keys = 5000, 50
	for name, test := range map[string]struct {
		replicas string
		// leavers go at the start, and then one a minute. Each shifts every page of the roster.
		leavers  int
		allFound bool
	}{
		"one replica":              {"first", 20, true},
		"three, and a mass exodus": {"second third first", 2000, false},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				w := newWorld(t, fakegithub.Options{GitHubApp: true})
				logins := w.crowd(users)
				w.configure("allow acme; /team " + team + "; private_key")
				for replica := range strings.FieldsSeq(test.replicas) {
					w.useReplica(replica)
				}
				for _, login := range logins[:test.leavers] {
					w.fake.RemoveMembership("acme", login)
				}

				most, limit := 0, 0
				const minutes = 70
				for minute := range minutes {
					w.fake.RemoveMembership("acme", logins[test.leavers+minute])
					for i := range keys {
						_, err := w.call(logins[users-5-5*i], key, "/team")
						expect.NoError(t, err)
					}
					w.wait(time.Minute)
					var used int
					used, limit = w.fake.InstallationQuota("acme")
					most = max(most, used)
				}
				w.wait(6 * time.Minute)

				found := 0
				w.store.locked(func() { found = users - len(w.store.grants) })
				t.Logf("at most %d of %d calls in an hour; %d of %d leavers found", most, limit, found, test.leavers+minutes)
				if most >= limit/2 || found == 0 || test.allFound && found != test.leavers+minutes {
					t.Error("want under half of the quota, and the leavers found")
				}
			})
		})
	}
}

func TestRequestsAloneStopShortOfHalfTheQuota(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, fakegithub.Options{GitHubApp: true})
		logins := w.crowd(2600)
		w.configure("allow acme; recheck 2h; private_key")
		var last error
		for _, login := range logins {
			_, last = w.call(login, key, siteOnly)
			w.wait(100 * time.Millisecond)
		}
		used, limit := w.fake.InstallationQuota("acme")
		expect.Equal(t, "calls", used, limit/2-1)
		expect.Equal(t, "the last key", outcome(last), "503 github_app_quota")
		expect.Equal(t, "failing", w.appFailing.Load(), true)

		w.wait(time.Hour)
		_, err := w.call(logins[len(logins)-1], key, siteOnly)
		expect.NoError(t, err)
	})
}
