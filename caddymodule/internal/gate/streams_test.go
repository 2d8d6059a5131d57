package gate

import (
	"context"
	"io"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// hold sends a request to an upstream that writes start, if any, and then waits to
// be cancelled. The function that it returns runs the watcher once, and gives the
// request's verdict, or "open".
func (f *fixture) hold(r *http.Request, start string) (watch func() string) {
	f.upstream = func(w http.ResponseWriter, r *http.Request) {
		if start != "" {
			_, _ = io.WriteString(w, start)
		}
		<-r.Context().Done()
		// The gate cancels first and audits afterwards, and the verdict needs that event.
		time.Sleep(time.Nanosecond)
	}
	done := make(chan string, 1)
	go func() { done <- f.send(r).verdict }()
	f.t.Cleanup(f.Streams.EndAll)
	synctest.Wait()
	return func() string {
		f.wait(WatchInterval)
		f.Streams.Watch()
		time.Sleep(time.Millisecond)
		synctest.Wait() // Unlike the sleep, this tells the race detector that the watcher is done.
		select {
		case verdict := <-done:
			expect.Equal(f.t, "requests still watched", len(f.Streams.all()), 0)
			return verdict
		default:
			return "open"
		}
	}
}

// reload puts a gate with a blank table in force, for the test to fill.
func (f *fixture) reload() {
	f.Gate = &Gate{Table: &resource.Table{Issuer: issuer}, Streams: f.Streams, InForce: f.InForce,
		Bearers: f.Bearers, Members: f.Members, Audit: f.Audit, Metrics: f.Metrics}
	f.inForce = []*Gate{f.Gate}
}

func TestWhatEndsAStream(t *testing.T) {
	type change struct {
		apply func(f *fixture)
		want  string
	}
	const pastRecheck = recheck + time.Second
	runEach(t, map[string]change{
		"the token's expiry does not": {func(f *fixture) { f.wait(tokenTTL) }, "open"},
		"a revocation":                {func(f *fixture) { f.revoke(f.member) }, "aborted revoked"},
		"a block":                     {func(f *fixture) { f.block("member") }, "aborted blocked"},
		"a shutdown":                  {func(f *fixture) { f.Streams.EndAll() }, "aborted"},
		"leaving the org": {func(f *fixture) {
			f.github.RemoveMembership("acme", "member")
			f.wait(pastRecheck)
		}, "aborted not_member"},
		"an outage that outlasts the proof": {func(f *fixture) {
			f.github.SetOutage(fakegithub.OutageUnavailable)
			f.wait(pastRecheck)
		}, "aborted github_down"},
		"a reload with the same rules does not": {func(f *fixture) {
			f.reload()
			f.add("/mcp", resource.Resource{MCP: true})
		}, "open"},
		"a reload that makes the path public does not": {func(f *fixture) {
			f.reload()
			expect.NoError(f.t, f.Table.AddPublic("/mcp"))
		}, "open"},
		"a reload with a narrower rule": {func(f *fixture) {
			f.reload()
			f.add("/mcp", resource.Resource{MCP: true, Policy: f.mcp.Policy.Narrow(teamRule)})
		}, "aborted not_member"},
		"a reload with the first tool rule": {func(f *fixture) {
			f.reload()
			f.mcp = f.add("/mcp", resource.Resource{MCP: true})
			f.guardTools()
		}, "aborted rules_changed"},
		"a reload without the site": {func(f *fixture) { f.inForce = nil }, "aborted rules_changed"},
	}, func(f *fixture, c change) {
		watch := f.hold(request("GET /mcp", f.member, ""), ": hello\n\n")
		expect.Equal(f.t, "before", watch(), "open")
		c.apply(f)
		expect.Equal(f.t, "after", watch(), c.want)
	})
}

func TestARequestWithNoReplyYetGetsTheRefusal(t *testing.T) {
	run(t, func(f *fixture) {
		watch := f.hold(request("GET /mcp", f.member, ""), "")
		f.revoke(f.member)
		expect.Equal(f.t, "verdict", watch(), "401 revoked")
		expect.Equal(f.t, "events", f.logs.FilterMessage("stream_closed").Len(), 1)
	})
}

func TestAStreamEndsWhenItsKeyActsAsSomebodyElse(t *testing.T) {
	run(t, func(f *fixture) {
		key := f.key("member")
		watch := f.hold(request("GET /api", key, ""), "hello")
		f.setKey(key, "teammate")
		expect.Equal(f.t, "verdict", watch(), "aborted rules_changed")
	})
}

func TestTheUpstreamLearnsThatItsCallerLeft(t *testing.T) {
	run(t, func(f *fixture) {
		ctx, leave := context.WithCancel(f.t.Context())
		watch := f.hold(request("GET /mcp", f.member, "").WithContext(ctx), "")
		leave()
		expect.Equal(f.t, "verdict", watch(), "499")
	})
}

func TestASlowGitHubDelaysNoRevocation(t *testing.T) {
	run(t, func(f *fixture) {
		watch := f.hold(request("GET /mcp", f.member, ""), "hello")
		f.github.SetFault("/user", fakegithub.Fault{Delay: 3 * time.Second})
		f.wait(recheck)
		expect.Equal(f.t, "while GitHub is asked", watch(), "open")
		f.revoke(f.member)
		expect.Equal(f.t, "once revoked", watch(), "aborted revoked")
	})
}
