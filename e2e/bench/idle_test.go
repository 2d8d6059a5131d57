package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// BenchmarkIdleUser measures the wait of a user whose proof has run out, on a
// resource that needs one org, beside 30 team rules and with GitHub at 220 ms a call.
func BenchmarkIdleUser(b *testing.B) {
	s := rig.Prepare(b, rig.Options{Quiet: true, GitHub: fakegithub.Options{NoRateLimits: true}})
	var teams string
	for i := range 30 {
		s.GitHub.AddTeam("acme", fakegithub.Team{Slug: fmt.Sprint("team", i)})
		teams += fmt.Sprint(" acme/team", i)
	}
	s.Config = "allow org acme\nrecheck 1s\napi /api\napi /teams {\n allow team" + teams + "\n}"
	s.Run()
	session := s.Session("member")
	s.GitHub.SetFault("/api/", fakegithub.Fault{Delay: 220 * time.Millisecond})

	var waits samples
	for range 9 {
		time.Sleep(1100 * time.Millisecond)
		began := time.Now()
		s.Get("/api", session).Expect(200)
		waits = append(waits, float64(time.Since(began).Milliseconds()))
	}
	fmt.Println("\nan idle user's wait, in ms:", waits.spread(0))
}
