package bench

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// BenchmarkOAuth2Proxy has it check the gateway's tokens against the gateway's keys, in
// front of the same upstream.
func BenchmarkOAuth2Proxy(b *testing.B) {
	s := start(b, plain)
	_, tokens := s.SignIn("teammate")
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

	t := &table{b: b}
	theirs := t.add(target{name: "oauth2-proxy", url: "http://" + address + "/mcp", process: process}, tokens.Access)
	t.add(target{name: "orglatch", url: s.URL + "/mcp", process: s.Process, bases: []*target{theirs}}, tokens.Access)
	t.measure()
}
