package e2e

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/testpg"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

var killRounds = flag.Int("kill-rounds", 50, "how often the gateway is killed, on each store")

func TestKillingTheGatewayLosesAndRevivesNothing(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"sqlite", "postgres"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			opts := rig.Options{Config: rig.Usual + "refresh_grace 10m\nrate_limit off", GitHub: fakegithub.Options{NoRateLimits: true}}
			if kind == "postgres" {
				opts, _ = withPostgres(t, opts)
			}
			s := rig.Start(t, opts)
			c := s.Register()
			chains := [][]rig.Tokens{{c.SignIn("member")}, {c.SignIn("member")}, {c.SignIn("teammate")}}
			random, outcomes := rand.New(rand.NewPCG(1, 2)), map[string]int{}
			for range *killRounds {
				killRound(s, c, chains, random, outcomes)
			}
			for _, chain := range chains {
				c.Refresh(chain[len(chain)-3].Refresh).Expect(400, "already used")
			}
			t.Log(outcomes)
			if outcomes["redeemed"] == 0 || outcomes["revoked"] == 0 {
				t.Errorf("every kill came too early to show anything: %v", outcomes)
			}
		})
	}
}

// killRound kills the gateway while it issues, refreshes and revokes, and then
// checks that all it had confirmed still holds.
func killRound(s *rig.Stack, c *rig.Client, chains [][]rig.Tokens, random *rand.Rand, outcomes map[string]int) {
	code, doomed := c.Code("admin"), c.SignIn("admin")
	var (
		work              sync.WaitGroup
		redeemed, revoked rig.Reply
	)
	pause := func() time.Duration { return time.Duration(random.IntN(40_000)) * time.Microsecond }
	redeemAfter, revokeAfter, killAfter := pause(), pause(), pause()+20*time.Millisecond
	work.Go(func() { time.Sleep(redeemAfter); redeemed = c.Redeem(code) })
	work.Go(func() { time.Sleep(revokeAfter); revoked = c.Revoke(doomed.Refresh) })
	for i := range chains {
		work.Go(func() {
			for {
				reply := c.Refresh(chains[i][len(chains[i])-1].Refresh)
				if reply.Status != 200 {
					return
				}
				chains[i] = append(chains[i], reply.Tokens())
			}
		})
	}
	time.Sleep(killAfter)
	s.Process.Stop(os.Kill)
	work.Wait()
	s.Run()

	for i, chain := range chains {
		// The last refresh's reply was lost, whether or not it was committed.
		last := chain[len(chain)-1]
		s.Get("/mcp", last.Access).Expect(200)
		chains[i] = append(chain, c.Refresh(last.Refresh).Tokens())
	}
	if redeemed.Status == 200 {
		outcomes["redeemed"]++
		s.Get("/mcp", c.Refresh(redeemed.Tokens().Refresh).Tokens().Access).Expect(200)
		c.Redeem(code).Expect(400, "already used")
	}
	if revoked.Status == 200 {
		outcomes["revoked"]++
		s.Get("/mcp", doomed.Access).Expect(401)
		c.Refresh(doomed.Refresh).Expect(400)
	}
}

func TestTwentyReloadsUnderLoadFailNoRequest(t *testing.T) {
	s := start(t, rig.Usual)
	c, tokens := s.SignIn("member")
	stream, refreshed := s.OpenStream("/mcp", tokens.Access), c.SignIn("teammate")
	var (
		load             sync.WaitGroup
		done             atomic.Bool
		proxied, dropped atomic.Int64
	)
	reachedBefore := s.Echo.Requests.Load()
	// At any reload, with or without orglatch, Go's server closes the connections
	// whose request it has not begun. That these were not handled is checked too: by
	// the upstream's count, and by a refresh token that still works once.
	send := func(request func() rig.Reply) rig.Reply {
		time.Sleep(5 * time.Millisecond)
		reply := request()
		for try := 0; reply.Status == 0 && try < 3; try++ {
			dropped.Add(1)
			reply = request()
		}
		if reply.Status != 200 {
			t.Errorf("status %d: %s", reply.Status, reply.Body)
		}
		return reply
	}
	for range 3 {
		load.Go(func() {
			for !done.Load() {
				send(func() rig.Reply { return s.Post("/mcp", tokens.Access, listTools) })
				proxied.Add(1)
			}
		})
	}
	load.Go(func() {
		for !done.Load() {
			if reply := send(func() rig.Reply { return c.Refresh(refreshed.Refresh) }); reply.Status == 200 {
				refreshed = reply.Tokens()
			}
		}
	})
	for i := range 20 {
		s.Config = rig.Usual + "public /round" + strconv.Itoa(i)
		s.Reload()
	}
	done.Store(true)
	load.Wait()
	stream.ExpectOpen()
	equal(t, "requests at the upstream", s.Echo.Requests.Load()-reachedBefore, proxied.Load())
	t.Log(proxied.Load(), "requests were proxied;", dropped.Load(), "connections were closed unread")
}

func TestAPostgreSQLOutageGives503AndSpendsNothing(t *testing.T) {
	t.Parallel()
	opts, server := withPostgres(t, rig.Options{Config: rig.Usual})
	relay := rig.StartRelay(t, server.Address)
	healthy := rig.Start(t, opts)
	healthy.Remember(testpg.Password)
	s := healthy.Replica()
	s.Env = append(s.Env, strings.Replace(opts.Env[0], server.Address, relay.Address, 1))
	s.Run()
	other, tokens := healthy.SignIn("member")
	c := *other
	c.Stack = s

	for _, fault := range []rig.Fault{rig.Stalled, rig.Garbled, rig.Healthy} {
		doomed := other.SignIn("member")
		stream := s.OpenStream("/mcp", doomed.Access)
		relay.Set(fault)
		other.Revoke(doomed.Refresh).Expect(200)
		if fault == rig.Healthy {
			server.Stop()
		}
		if c.Refresh(tokens.Refresh).Expect(503, "database").Header.Get("Retry-After") == "" {
			t.Error("no Retry-After")
		}
		awaitStatus(s, "/mcp", tokens.Access, 503)
		s.Get("/readyz", "").Expect(503)
		s.Get("/healthz", "").Expect(200)
		stream.ExpectClosed()

		if relay.Set(rig.Healthy); fault == rig.Healthy {
			server.Run()
		}
		awaitStatus(s, "/readyz", "", 200)
		// It has caught up with what it missed.
		s.Get("/mcp", doomed.Access).Expect(401)
		tokens = c.Refresh(tokens.Refresh).Tokens()
	}
}

func TestAFullDiskGivesAClearErrorAndLosesNothing(t *testing.T) {
	s := start(t, rig.Usual)
	c, tokens := s.SignIn("member")
	// A file size limit fails the gateway's writes as a full disk would, and needs no mount.
	limit := func(bytes string) {
		if out, err := exec.Command("prlimit", "--pid", strconv.Itoa(s.Process.Process.Pid), "--fsize="+bytes+":").CombinedOutput(); err != nil {
			rig.Missing(t, "prlimit ("+string(out)+")")
		}
	}
	limit("1")
	c.Refresh(tokens.Refresh).Expect(503, "database")
	c.Revoke(tokens.Refresh).Expect(503, "database")
	s.Get("/mcp", tokens.Access).Expect(200)
	s.Process.AwaitOutput(t, "disk")
	limit("unlimited")
	tokens = c.Refresh(tokens.Refresh).Tokens()
	s.Restart()
	c.Refresh(tokens.Refresh).Expect(200)
}

func TestADamagedDatabaseOrKeyIsReportedAndNeverReplaced(t *testing.T) {
	s := start(t, rig.Usual)
	c, tokens := s.SignIn("member")
	s.Process.Stop(syscall.SIGTERM)
	files, _ := filepath.Glob(filepath.Join(s.StateDir(), "secrets", "*-key--*"))
	equal(t, "number of key files", len(files), 2)
	for _, path := range append(files, filepath.Join(s.StateDir(), "state.db")) {
		whole, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, damaged := range [][]byte{{}, whole[:len(whole)/2], bytes.Repeat([]byte("junk"), len(whole)/4)} {
			if err := os.WriteFile(path, damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			expectNoStart(s, filepath.Base(path), "from a backup")
			if left, _ := os.ReadFile(path); !bytes.Equal(left, damaged) {
				t.Errorf("%s was changed", path)
			}
		}
		if err := os.WriteFile(path, whole, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s.Run()
	s.Get("/mcp", tokens.Access).Expect(200)
	c.Refresh(tokens.Refresh).Expect(200)
}
