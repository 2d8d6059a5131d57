package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
)

const toolCall = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"deploy_preview","arguments":{"branch":"main"}}}`

// BenchmarkTLS is BenchmarkOneUser over TLS with HTTP/2, where wrk cannot go.
func BenchmarkTLS(b *testing.B) {
	s := start(b, plain)
	_, tokens := s.SignIn("teammate")
	t := &table{b: b}
	add := func(name string, s *rig.Stack, bases ...*target) *target {
		s.TLS = true
		s.Restart()
		return t.add(target{name: name, url: "https://" + s.Address + "/mcp", process: s.Process, bases: bases, drive: h2load}, tokens.Access)
	}
	stock := add("stock Caddy", stockCaddy(b))
	tuned := add("tuned Caddy", tunedCaddy(b), stock)
	add("to, an access token", s, stock, tuned)
	t.measure()
}

func h2load(b *testing.B, t *target) (requests, duration, p99ms float64) {
	if _, err := exec.LookPath("h2load"); err != nil {
		rig.Missing(b, "h2load, of Debian's nghttp2-client")
	}
	dir := b.TempDir()
	body, log := filepath.Join(dir, "body"), filepath.Join(dir, "log")
	expect.NoError(b, os.WriteFile(body, []byte(toolCall), 0o600))
	bearer, err := os.ReadFile(t.bearers)
	expect.NoError(b, err)
	out, err := exec.Command("h2load", fmt.Sprint("--clients=", t.connections), fmt.Sprint("--duration=", *seconds), "--data="+body, "--log-file="+log,
		"--header=Authorization: Bearer "+string(bearer), "--header=Content-Type: application/json", t.url).CombinedOutput()
	if err != nil || !strings.Contains(string(out), "Application protocol: h2") {
		b.Fatalf("%s: %v\n%s", t.name, err, out)
	}
	lines, err := os.ReadFile(log)
	expect.NoError(b, err)
	var waits []float64
	for line := range strings.Lines(string(lines)) {
		var began, status, microseconds float64
		if _, err := fmt.Sscan(line, &began, &status, &microseconds); err != nil || status != 200 {
			b.Fatalf("%s: a request failed: %s", t.name, line)
		}
		waits = append(waits, microseconds/1e3)
	}
	slices.Sort(waits)
	return float64(len(waits)), float64(*seconds), waits[len(waits)*99/100]
}
