package membership_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// sweepsInAnHour counts the readings of the team's roster, which has one page.
func (w *world) sweepsInAnHour() (n int) {
	w.fake.ResetRequests()
	w.wait(time.Hour)
	for _, request := range w.fake.Requests() {
		if strings.Contains(request.Path, "/team/") && strings.HasSuffix(request.Path, "/members") {
			n++
		}
	}
	return n
}

func TestOneReplicaSweepsAndAnotherTakesOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, fakegithub.Options{GitHubApp: true})
		w.configure("allow acme; /team " + team + "; private_key")
		expect.NoError(t, w.signIn("teammate", "/team"))
		w.wait(time.Minute)
		expect.Equal(t, "sweeps by one replica", w.sweepsInAnHour(), 12)

		w.useReplica("second")
		w.useReplica("third")
		expect.Equal(t, "sweeps by three", w.sweepsInAnHour(), 12)

		w.replicas["first"].stopSweep()
		w.wait(time.Minute)
		expect.Equal(t, "sweeps once the first has stopped", w.sweepsInAnHour(), 12)
	})
}

func TestTheLeaseOfACrashedSweeperLapses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, fakegithub.Options{GitHubApp: true})
		expect.NoError(t, w.store.ClaimTicket(t.Context(), store.Ticket{Kind: store.Lease, ID: "sweep"}, "crashed", time.Now().Add(9*time.Minute)))
		w.configure("allow acme; private_key")
		expect.NoError(t, w.signIn("member", siteOnly))
		w.fake.RemoveMembership("acme", "member")
		w.wait(9 * time.Minute)
		expect.Equal(t, "grants while it holds", len(w.grantsOf("member")), 1)
		w.wait(2 * time.Minute)
		expect.Equal(t, "grants after that", len(w.grantsOf("member")), 0)
	})
}
