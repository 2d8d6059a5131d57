package stdio

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/puppet"
)

func TestAProcessServesOneUser(t *testing.T) {
	f := newFixture(t, "both", nil)
	first, second := f.client("1"), f.client("2")
	second.credential = first.credential
	if first.self().PID == second.self().PID {
		t.Error("two users share a process")
	}
	second.session = first.initialize().session
	second.call("self", "").expect(404)
	second.session = "1 1" // The name of the first's modern session.
	second.call("self", "").expect(404)
}

func TestAProcessEndsWithAllThatItStarted(t *testing.T) {
	for label, end := range map[string]func(*client){
		"deleted":      func(c *client) { c.send("DELETE", "").expect(204) },
		"access_ended": func(c *client) { c.revoked.Store(true) },
		"shutdown":     func(c *client) { c.exiting.Store(true) },
		"idle": func(c *client) {
			c.eventually("it was idle", func() bool {
				c.server.watch(time.Now().Add(time.Hour))
				return len(c.server.all()) == 0
			})
		},
	} {
		t.Run(label, func(t *testing.T) {
			c := newFixture(t, "both", nil).client("1").initialize()
			daemon, err := strconv.Atoi(c.call("daemon", "").text())
			expect.NoError(t, err)
			pid, get := c.self().PID, c.send("GET", "").expect(200)
			expect.Equal(t, "the daemon lives", puppet.IsAlive(daemon), true)
			end(c)
			c.awaitEnd(pid)
			c.awaitEnd(daemon)
			expect.Equal(t, "the rest of the stream", get.next(), "")
			c.call("self", "").expect(404)
			c.eventually("it was logged", func() bool { return c.log.FilterField(zap.String("reason", label)).Len() == 1 })
		})
	}
}

func TestASessionThatIsWaitedOnIsNotIdle(t *testing.T) {
	f := newFixture(t, "both", nil)
	f.client("1").initialize().call("hang", "").expect(200, "progress")
	f.client("2").request(methodListen, "").expect(200, "acknowledged")
	subscriber := f.client("3").initialize()
	subscriber.request("resources/subscribe", `"uri":"a:b",`).expect(200)
	subscriber.send("GET", "").expect(200)
	f.server.watch(time.Now().Add(48 * time.Hour))
	expect.Equal(t, "sessions", len(f.server.all()), 3)
}

func TestOnlyAUsersOwnIdleProcessMakesRoom(t *testing.T) {
	f := newFixture(t, "both", func(s *Spec) { s.MaxProcesses, s.MaxPerUser = 3, 2 })
	other, older, newer := f.client("2").initialize(), f.client("1").initialize(), f.client("1").initialize()
	pid := newer.self().PID
	older.self()

	full := f.client("3").send("POST", initializeRequest).expect(503, "max_processes")
	expect.Equal(t, "Retry-After", full.Header.Get("Retry-After"), "30")
	third := f.client("1").initialize()
	expect.Equal(t, "the longest idle lives", puppet.IsAlive(pid), false)
	newer.call("self", "").expect(404)

	older.call("hang", "").expect(200, "progress")
	third.call("hang", "").expect(200, "progress")
	f.client("1").send("POST", initializeRequest).expect(503, "are busy")
	other.self()
}

func TestACrashFailsTheCallsInFlight(t *testing.T) {
	eachEra(t, nil, func(_ *testing.T, c *client) {
		hanging := c.call("hang", "").expect(200, "progress")
		c.call("crash", "").expect(200, `"id":"one"`, "exit status 3")
		hanging.expect(200, `"id":"one"`, "exit status 3")
		if c.session != "" {
			c.call("self", "").expect(404)
			c.session = ""
		}
		c.self()
	})
}

func TestAProgramThatClosesItsOutputIsEnded(t *testing.T) {
	f := newFixture(t, "", func(s *Spec) { s.Command, s.Args = "sh", []string{"-c", "exec sleep 600 >&-"} })
	f.client("1").send("POST", initializeRequest).expect(200, "was ended by the signal")
}

func TestACommandThatKeepsCrashingIsNotStartedInALoop(t *testing.T) {
	f := newFixture(t, "", func(s *Spec) { s.Command, s.Args = "false", nil })
	for range freeCrashes + 1 {
		r := f.client("1").send("POST", initializeRequest).expect(200, "exit status 1")
		expect.Equal(t, "session", r.Header.Get(sessionHeader), "")
	}
	f.client("1").send("POST", initializeRequest).expect(503, "false keeps crashing")
	f.client("2").send("POST", initializeRequest).expect(200, "exit status 1")
}

func TestThePauseAfterCrashesGrowsAndIsForgotten(t *testing.T) {
	c, now := crashes{}, time.Now()
	var pauses []float64
	for range 9 {
		c.note("1", now)
		pauses = append(pauses, c.pause("1", now).Seconds())
	}
	expect.Equal(t, "pauses", pauses, []float64{0, 0, 2, 4, 8, 16, 32, 60, 60})
	later := now.Add(crashMemory + time.Second)
	c.note("1", later)
	expect.Equal(t, "pause", c.pause("1", later), time.Duration(0))
}

func withToken(s *Spec) { s.TokenVariable = "TOKEN" }

func TestANewGitHubTokenGetsANewProcess(t *testing.T) {
	eachEra(t, withToken, func(t *testing.T, c *client) {
		changes := c.request("resources/subscribe", `"uri":"a:b",`)
		if c.session == "" {
			changes = c.request(methodListen, "").expect(200, "acknowledged")
		}
		old, hanging := c.self(), c.call("hang", "").expect(200, "progress")
		c.token.Store("ghu_second")
		c.eventually("one was started unasked", func() bool { return c.log.FilterMessage("stdio server started").Len() == 2 })
		fresh := c.self()
		expect.Equal(t, "it has the token", slices.Contains(fresh.Env, "TOKEN=ghu_second"), true)
		if c.session != "" {
			expect.Equal(t, "seen", fresh.Seen, []string{"initialize", methodInitialized, "resources/subscribe", "tools/call"})
		} else {
			c.eventually("the subscription moved", func() bool { return slices.Contains(c.self().Seen, methodListen) })
			c.call("change", "").text()
			changes.expect(200, "list_changed")
		}

		c.server.watch(time.Now())
		expect.Equal(t, "the old one may finish its call", puppet.IsAlive(old.PID), true)
		c.server.watch(time.Now().Add(10 * time.Minute))
		hanging.expect(200, "new GitHub token")
		expect.Equal(t, "process", c.self().PID, fresh.PID)
	})
}

func TestAnotherTokenDoesNotGetAtTheStoredOne(t *testing.T) {
	f := newFixture(t, "both", withToken)
	owner, weak := f.client("1"), f.client("1")
	owner.send("POST", initializeRequest).expect(401, "Sign in with GitHub")
	owner.call("self", "").expect(401)
	expect.Equal(t, "starts", f.log.Len(), 0)

	owner.token.Store("ghu_stored")
	weak.token.Store("ghp_weak")
	weak.credential, weak.session = "raw", owner.initialize().session
	weak.call("self", "").expect(404)
}

func TestOutputIsLoggedWithinBoundsAndWithoutSecrets(t *testing.T) {
	c := newFixture(t, "both", func(s *Spec) {
		s.TokenVariable, s.Env, s.Secrets = "TOKEN", map[string]string{"KEY": "an-api-key"}, []string{"an-api-key"}
	}).client("1")
	c.token.Store("ghu_secret")
	expect.Equal(t, "text", c.initialize().call("babble", "done").text(), "done")
	logged := fmt.Sprint(c.log.All())
	if !strings.Contains(logged, "puppet 1.0 is ready") || !strings.Contains(logged, "TOKEN=REDACTED") || strings.Contains(logged, "ghu_secret") || strings.Contains(logged, "an-api-key") {
		t.Errorf("the log: %.2000s", logged)
	}
}

func TestOutputIsLimitedByRateAndLength(t *testing.T) {
	core, log := observer.New(zap.InfoLevel)
	out, now := newOutput(func() *zap.Logger { return zap.New(core) }, []string{"", "secret"}), time.Now()
	for range lineBurst + 5 {
		out.write("stderr", []byte("a"), now)
	}
	out.write("stderr", []byte(strings.Repeat("x", maxLoggedLine-3)+"secret"), now.Add(time.Second))
	expect.Equal(t, "lines", log.Len(), lineBurst+1)
	expect.Equal(t, "the last", log.All()[lineBurst].ContextMap(),
		map[string]any{"source": "stderr", "lines_dropped": int64(5), "text": strings.Repeat("x", maxLoggedLine-3) + "RED"})
}
