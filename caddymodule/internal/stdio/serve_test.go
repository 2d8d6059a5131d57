package stdio

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// answerInitialize is a line of shell that answers a session's first request.
const answerInitialize = `echo '{"jsonrpc":"2.0","id":1,"result":{"serverInfo":{"name":"puppet"}}}'`

func newScriptFixture(t *testing.T, script string, args ...string) *fixture {
	return newFixture(t, "", func(s *Spec) { s.Command, s.Args = "sh", append([]string{"-c", script}, args...) })
}

func TestARequestThatAServerWouldIgnoreIsRefused(t *testing.T) {
	c := newFixture(t, "both", nil).client("1").initialize()
	for _, fields := range []string{`"id":null`, `"id":{}`, `"id":true`, `"id":1,"params":7`, `"id":1,"params":[]`, `"id":1,"params":{"_meta":"x"}`} {
		c.send("POST", `{"jsonrpc":"2.0","method":"ping",`+fields+`}`).expect(400, "-32600")
	}
	for _, fields := range []string{`"id":-1`, `"id":""`, `"id":1,"params":null`, `"id":1,"params":{"_meta":{}}`} {
		c.send("POST", `{"jsonrpc":"2.0","method":"ping",`+fields+`}`).expect(200, `"result"`)
	}
}

func TestAModernClientCannotCancelAnothersCallByItsID(t *testing.T) {
	c := newFixture(t, "both", nil).client("1")
	c.call("hang", "").expect(200, "progress")
	c.send("POST", `{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":"one"}}`, versionHeader, firstModern).expect(202)
	expect.Equal(t, "cancelled", slices.Contains(c.self().Seen, methodCancelled), false)
}

func TestALegacyProgramThatCrashesAtTheProbeLocksNobodyOut(t *testing.T) {
	f := newScriptFixture(t, `read -r line; case $line in *discover*) exit 1; esac; `+answerInitialize+`; cat >/dev/null`)
	for range freeCrashes + 2 {
		c := f.client("1")
		c.request("server/discover", "").expect(400)
		c.initialize()
	}
	expect.Equal(t, "crashes", f.log.FilterMessageSnippet("crashed").Len() <= freeCrashes, true)
}

func TestAProcessIsHeardWhileARequestWaitsForItToRead(t *testing.T) {
	// It reads no more after initialize, and logs once the file exists.
	signal := filepath.Join(t.TempDir(), "signal")
	c := newScriptFixture(t, `read -r line; `+answerInitialize+`; until [ -e "$0" ]; do sleep 0.1; done
		echo '{"jsonrpc":"2.0","method":"notifications/message"}'; exec sleep 600`, signal).client("1").initialize()
	c.send("POST", `{"jsonrpc":"2.0","method":"vendor/fill","params":{"text":"`+strings.Repeat("x", 2<<20)+`"}}`).expect(202)
	go func() {
		s := c.server.all()[0]
		c.eventually("the request waited", func() bool {
			s.mu.Lock()
			defer s.mu.Unlock()
			return len(s.calls) > 0
		})
		_ = os.WriteFile(signal, nil, 0o600) // Without it, the test gets no message.
	}()
	c.call("echo", "").expect(200, methodLog)
}
