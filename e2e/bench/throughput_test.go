package bench

import (
	"fmt"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// tunedProxy is reverse_proxy with the pool that to has.
const tunedProxy = `reverse_proxy {$UPSTREAM} {
		transport http {
			keepalive_idle_conns_per_host 1024
		}
	}`

// stockCaddy has none of our code or tuning, and reverse_proxy's defaults.
func stockCaddy(b *testing.B) *rig.Stack {
	return rig.Start(b, rig.Options{Binary: rig.Binary(b, "github.com/caddyserver/caddy/v2/cmd/caddy"), Bare: true, Quiet: true, Upstream: trivial, Site: "reverse_proxy {$UPSTREAM}"})
}

// tunedCaddy is our binary with no gateway in its config.
func tunedCaddy(b *testing.B) *rig.Stack {
	return rig.Start(b, rig.Options{Binary: gateway(b), Bare: true, Quiet: true, Upstream: trivial, Site: tunedProxy})
}

func BenchmarkOneUser(b *testing.B) {
	t := &table{b: b}
	for _, connections := range []int{32, 256} {
		add := func(name string, s *rig.Stack, path, bearer string, bases ...*target) *target {
			return t.add(target{name: fmt.Sprint(name, ", ", connections), url: s.URL + path, process: s.Process, connections: connections, bases: bases}, bearer)
		}
		s := start(b, plain)
		_, tokens := s.SignIn("teammate")
		stock := add("stock Caddy", stockCaddy(b), "/mcp", tokens.Access)
		tuned := add("tuned Caddy", tunedCaddy(b), "/mcp", tokens.Access, stock)
		open := add("to, a public path", s, "/mcp/open", tokens.Access, stock)
		add("to, an access token", s, "/mcp", tokens.Access, stock, tuned, open)
		if connections == 32 {
			add("to, an automation key", s, "/mcp", rig.Key, stock)
			add("to, a raw GitHub token", s, "/mcp", s.GitHub.ClassicToken("teammate", "read:org"), stock)
		}
	}
	t.measure()
}

func BenchmarkManyUsers(b *testing.B) {
	t := &table{b: b}
	add := func(name, config string, users int, bases ...*target) *target {
		s := start(b, config)
		tokens := populate(s, users)
		return t.add(target{name: name, url: s.URL + "/mcp", process: s.Process, bases: bases}, tokens...)
	}
	few := add("10,000 users", plain, 10_000)
	add("100,000 users", plain, 100_000, few)
	add("10,000 users, tool rules", withTools, 10_000, few)
	t.measure()
}
