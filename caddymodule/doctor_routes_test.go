package caddymodule

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// Nothing is called here: the routes are only read.
func TestDoctorFindsTheGatewayAndTheProxyOfAURL(t *testing.T) {
	block := func(host, routes string) string {
		return host + " {\n orglatch https://" + host + " {\n github id secret\n allow org acme\n mcp /a/mcp\n }\n" + routes + "\n}\n"
	}
	target := &url.URL{Scheme: "https", Host: "two.example.com", Path: "/a/mcp"}
	for routes, wantPath := range map[string]string{
		"reverse_proxy right:1": "/a/mcp",
		"reverse_proxy /api/* other:1\n reverse_proxy /A/* right:1\n reverse_proxy other:2":     "/a/mcp",
		"handle_path /a/* {\n reverse_proxy right:1\n }\n handle {\n reverse_proxy other:1\n }": "/mcp",
		"reverse_proxy other:1 {\n rewrite /check\n }\n reverse_proxy right:1":                  "/a/mcp",
	} {
		e := examination{configFile: filepath.Join(t.TempDir(), "site.conf")}
		expect.NoError(t, os.WriteFile(e.configFile, []byte(block("one.example.com", "reverse_proxy other:1")+block(target.Host, routes)), 0o600))
		p, site, err := e.loadGateway(target)
		expect.NoError(t, err)
		trace := routeTrace{request: proxiedRequest(http.MethodPost, p.issuer, target), answerer: -1}
		trace.follow(site.routes, true)
		if trace.answerer < 0 || !strings.Contains(string(trace.proxies[trace.answerer]), "right:1") || trace.request.URL.Path != wantPath {
			t.Errorf("%s\nended at proxy %d of %s, with %s", routes, trace.answerer, trace.proxies, trace.request.URL.Path)
		}
		if _, _, err := e.loadGateway(&url.URL{Scheme: "https", Host: "three.example.com"}); err == nil || !strings.Contains(err.Error(), "https://one.example.com") {
			t.Errorf("for an issuer that is not there: %v", err)
		}
	}
}
