package bench

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const activeUsers = 5000

// BenchmarkRestart has 5,000 users come back to a restarted gateway, 500 at a time,
// while GitHub takes 220 ms a call.
func BenchmarkRestart(b *testing.B) {
	const config = "allow org acme\nrate_limit off\nmcp /mcp {\n to {$UPSTREAM}\n}\n"
	s := start(b, config+"recheck 1h")
	client, tokens := s.Register(), make([]string, activeUsers)
	inParallel(8, activeUsers, func(i int) {
		login := fmt.Sprint("user", i)
		s.GitHub.AddUser(login)
		s.GitHub.SetMembership("acme", login, fakegithub.StateActive, fakegithub.RoleMember)
		tokens[i] = client.SignIn(login).Access
	})
	s.GitHub.SetFault("/api/", fakegithub.Fault{Delay: 220 * time.Millisecond})

	s.Process.Stop(syscall.SIGTERM)
	if calls := comeBack(b, s, "current proofs", tokens); calls > 0 {
		b.Errorf("GitHub was asked %d times about proofs that were current", calls)
	}

	s.Process.Stop(syscall.SIGTERM)
	s.Config = config + "recheck 30s"
	time.Sleep(30 * time.Second)
	comeBack(b, s, "proofs that ran out", tokens)
}

// comeBack starts the gateway, sends each token once, and returns how many calls
// GitHub got with users' tokens. Any refusal fails the benchmark.
func comeBack(b *testing.B, s *rig.Stack, name string, tokens []string) (calls int) {
	s.GitHub.ResetRequests()
	began := time.Now()
	s.Run()
	var mu sync.Mutex // guards waits
	var waits samples
	inParallel(500, len(tokens), func(i int) {
		sent := time.Now()
		ping(b, s.URL+"/mcp", tokens[i])
		mu.Lock()
		defer mu.Unlock()
		waits = append(waits, float64(time.Since(sent).Milliseconds()))
	})
	for _, call := range s.GitHub.Requests() {
		if strings.HasPrefix(call.Bearer, "gh") {
			calls++
		}
	}
	fmt.Printf("\n%s: all back %.1f s after the start; wait %.0f ms, at most %.0f; %d calls to GitHub\n",
		name, time.Since(began).Seconds(), waits.median(), slices.Max(waits), calls)
	return calls
}
