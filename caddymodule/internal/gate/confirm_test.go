package gate

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// pause is an empty part of a body, which calls a function when it is reached.
type pause func()

func (p pause) Read([]byte) (int, error) {
	p()
	return 0, io.EOF
}

func TestALateBodyIsJudgedAgain(t *testing.T) {
	type lateBody struct {
		toolRules bool
		meanwhile func(f *fixture)
		want      string
	}
	nothing := func(*fixture) {}
	revoke := func(f *fixture) { f.revoke(f.member) }
	block := func(f *fixture) { f.block("member") }
	expire := func(f *fixture) { f.wait(tokenTTL) }
	runEach(t, map[string]lateBody{
		"streamed, and nothing changes": {false, nothing, "200"},
		"streamed, and revoked":         {false, revoke, "401 revoked"},
		"streamed, and blocked":         {false, block, "403 blocked"},
		"a long upload outlasts expiry": {false, expire, "200"},
		"held, and nothing changes":     {true, nothing, "200"},
		"held, and revoked":             {true, revoke, "401 revoked"},
		"held, and expired":             {true, expire, "401 expired"},
	}, func(f *fixture, c lateBody) {
		if c.toolRules {
			f.guardTools()
		}
		body := callTool("read")
		last := len(body) - 1
		r := request("POST /mcp", f.member, body, "Content-Type: application/json")
		r.Body = io.NopCloser(io.MultiReader(strings.NewReader(body[:last]), pause(func() {
			f.wait(time.Second)
			c.meanwhile(f)
		}), strings.NewReader(body[last:])))

		got := f.send(r)
		expect.Equal(f.t, "verdict", got.verdict, c.want)
		expect.Equal(f.t, "the upstream got it all", got.received == body, c.want == "200")
	})
}

func TestARequestThatWaitedForGitHubIsJudgedAgain(t *testing.T) {
	run(t, func(f *fixture) {
		f.wait(recheck + time.Second)
		f.github.SetFault("/user", fakegithub.Fault{Delay: time.Second})
		time.AfterFunc(time.Second/2, func() { f.revoke(f.member) })
		f.want("request", f.get("/mcp", f.member), "401 revoked")
	})
}
