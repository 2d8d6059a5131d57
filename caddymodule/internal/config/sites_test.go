package config_test

import (
	"bytes"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/internal/expect"
)

func siteWith(t *testing.T, body string) config.Site {
	t.Helper()
	const gate = "orglatch https://two.example.com {\n github id secret\n allow org acme\n mcp /a/mcp\n }"
	adapted, err := adapt("&(named) {\n reverse_proxy right:1\n}\none.example.com {\n reverse_proxy other:1\n}\n" +
		"two.example.com {\n" + strings.ReplaceAll(body, "GATE", gate) + "\n}\n")
	expect.NoError(t, err)
	sites, err := config.Sites(adapted)
	expect.NoError(t, err)
	if len(sites) != 1 {
		t.Fatalf("found %d sites", len(sites))
	}
	return sites[0]
}

// Nothing is called here: the routes are only read.
func TestTraceFindsTheProxyOfAURL(t *testing.T) {
	for routes, wantPath := range map[string]string{
		"reverse_proxy right:1": "/a/mcp",
		"invoke named":          "/a/mcp",
		"reverse_proxy /api/* other:1\n reverse_proxy /A/* right:1\n reverse_proxy other:2":     "/a/mcp",
		"handle_path /a/* {\n reverse_proxy right:1\n }\n handle {\n reverse_proxy other:1\n }": "/mcp",
		"forward_auth other:1 {\n uri /check\n }\n reverse_proxy right:1":                       "/a/mcp",
		"reverse_proxy right:1 {\n rewrite /inner\n }\n reverse_proxy other:1":                  "/a/mcp",
	} {
		r := caddyhttp.PrepareRequest(httptest.NewRequest("POST", "https://two.example.com/a/mcp", nil), caddy.NewReplacer(), nil, nil)
		proxies := siteWith(t, "GATE\n"+routes).Trace(r)
		expect.Equal(t, routes+": proxies", len(proxies), 1+strings.Count(routes, "other:"))
		for _, proxy := range proxies {
			expect.Equal(t, routes+": answered by "+string(proxy.JSON), proxy.Answers, bytes.Contains(proxy.JSON, []byte("right:1")))
		}
		expect.Equal(t, routes+": path", r.URL.Path, wantPath)
	}
}

func TestASiteThatIsNotLoadedIsCheckedForAWayPastTheGate(t *testing.T) {
	_, err := siteWith(t, "route {\nGATE\n reverse_proxy up:1\n}").Compile()
	expect.NoError(t, err)
	_, err = siteWith(t, "route {\nGATE\n}\nhandle /a/* {\n reverse_proxy up:1\n}").Compile()
	if err == nil || !strings.Contains(err.Error(), "without passing orglatch") {
		t.Errorf("a proxy ahead of the gate gave: %v", err)
	}
}
