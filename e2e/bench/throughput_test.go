package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"text/tabwriter"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// target is one row of the table: a server, the bearers that it is sent, and the
// row of bare Caddy under the same requests.
type target struct {
	name, url string
	process   *rig.Process
	base      *target
	bearers   string
	sent      int

	rate, p99, cpu samples
}

// identityByHand shows what the identity headers cost by themselves.
const identityByHand = `request_header X-Forwarded-User-Id 1002
	request_header X-Forwarded-User teammate
	request_header X-Forwarded-Groups acme
	request_header X-Forwarded-Auth oauth
	request_header X-Forwarded-Client abcdefghijklmnopqrstuvwxyz
	reverse_proxy {$UPSTREAM} {
		header_up Host {upstream_hostport}
	}`

func BenchmarkThroughput(b *testing.B) {
	if _, err := exec.LookPath("wrk"); err != nil {
		rig.Missing(b, "wrk")
	}
	var targets []*target
	add := func(name, url string, process *rig.Process, base *target, bearers ...string) *target {
		t := &target{name: name, url: url, process: process, base: base, bearers: filepath.Join(b.TempDir(), "bearers")}
		if err := os.WriteFile(t.bearers, []byte(strings.Join(bearers, "\n")), 0o600); err != nil {
			b.Fatal(err)
		}
		warm(b, url, bearers)
		targets = append(targets, t)
		return t
	}
	bare := start(b, "")
	if strings.Contains("one user", *only) {
		s := start(b, plain)
		_, tokens := s.SignIn("teammate")
		long := add("bare Caddy, a JWT", bare.URL+"/mcp", bare.Process, nil, tokens.Access)
		headed := rig.Start(b, rig.Options{Bare: true, Quiet: true, Upstream: trivial, Site: identityByHand})
		add("bare Caddy with the five headers", headed.URL+"/mcp", headed.Process, long, tokens.Access)
		add("access token", s.URL+"/mcp", s.Process, long, tokens.Access)
		add("web session", s.URL+"/api", s.Process, long, s.Session("teammate"))
		url, process := startOAuth2Proxy(b, s)
		add("oauth2-proxy", url+"/mcp", process, long, tokens.Access)
		short := add("bare Caddy, a key", bare.URL+"/mcp", bare.Process, nil, rig.Key)
		add("automation key", s.URL+"/mcp", s.Process, short, rig.Key)
		add("raw GitHub token", s.URL+"/mcp", s.Process, short, s.GitHub.ClassicToken("teammate", "read:org"))
	}
	if strings.Contains("many users", *only) {
		many, tools, more := start(b, plain), start(b, withTools), start(b, plain)
		tokens := populate(many, 10_000)
		rotating := add("bare Caddy, 10,000 JWTs", bare.URL+"/mcp", bare.Process, nil, tokens...)
		add("10,000 users", many.URL+"/mcp", many.Process, rotating, tokens...)
		add("10,000 users, tool rules", tools.URL+"/mcp", tools.Process, rotating, populate(tools, 10_000)...)
		add("100,000 users", more.URL+"/mcp", more.Process, rotating, populate(more, 100_000)...)
	}

	// Every other round runs backwards, so that no target always follows the same one.
	order := slices.Clone(targets)
	for range *rounds {
		for _, t := range order {
			t.run(b)
		}
		slices.Reverse(order)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\ncase\trequests/s\tof bare\tp99 ms\tof bare\tCPU µs/request\tmemory MB")
	for _, t := range targets {
		base := t
		if t.base != nil {
			base = t.base
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%.1f\t%.2f\t%.0f\t%.0f\n", t.name, t.rate.spread(0), t.rate.over(base.rate).spread(2),
			t.p99.median(), t.p99.over(base.p99).median(), t.cpu.median(), t.process.Memory(b))
	}
	_ = table.Flush()
}

func (t *target) run(b *testing.B) {
	cpu := t.process.CPU(b)
	out, err := exec.Command("wrk", "-t1", "-c32", "-d"+strconv.Itoa(*seconds)+"s", "-s", "load.lua", t.url, "--", t.bearers, strconv.Itoa(t.sent)).CombinedOutput()
	var requests, microseconds, p99, failed float64
	_, result, _ := strings.Cut(string(out), "RESULT")
	if _, scanErr := fmt.Sscan(result, &requests, &microseconds, &p99, &failed); err != nil || scanErr != nil || failed > 0 {
		b.Fatalf("%s: %.0f requests failed: %v\n%s", t.name, failed, err, out)
	}
	t.sent += int(requests)
	t.rate, t.p99 = append(t.rate, requests/microseconds*1e6), append(t.p99, p99/1e3)
	t.cpu = append(t.cpu, float64((t.process.CPU(b)-cpu).Microseconds())/requests)
}

// startOAuth2Proxy checks the same tokens against the gateway's keys, in front of
// the same upstream.
func startOAuth2Proxy(b *testing.B, s *rig.Stack) (url string, _ *rig.Process) {
	install := exec.Command("go", "install", "github.com/oauth2-proxy/oauth2-proxy/v7@v7.15.6")
	install.Env = append(os.Environ(), "GOBIN="+s.Dir)
	if out, err := install.CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	address, upstream := rig.FreeAddress(b), strings.TrimPrefix(s.Env[len(s.Env)-1], "UPSTREAM=")
	process := rig.Spawn(b, rig.Command(s.Dir, filepath.Join(s.Dir, "oauth2-proxy"), "--http-address="+address, "--upstream=http://"+upstream,
		"--provider=oidc", "--oidc-issuer-url="+s.URL, "--client-id="+s.URL+"/mcp", "--client-secret=unused", "--oidc-email-claim=sub",
		"--skip-jwt-bearer-tokens", "--email-domain=*", "--cookie-secret="+strings.Repeat("x", 32),
		"--request-logging=false", "--auth-logging=false", "--standard-logging=false"), nil)
	process.AwaitPort(b, address)
	return "http://" + address, process
}
