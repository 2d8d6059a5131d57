package gate

import (
	"cmp"
	"net/http"
	"net/url"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestOnlyLocationsThatNameTheUpstreamAreMapped(t *testing.T) {
	const issuer = "https://mcp.example.com"
	for _, test := range []struct{ resource, to, dialled, location, want string }{
		{"/mcp", "", "127.0.0.1:3000", "http://127.0.0.1:3000/mcp/?a=%20#b", issuer + "/mcp/?a=%20#b"},
		{"/mcp", "", "127.0.0.1:3000", "https://localhost:3000/mcp/", issuer + "/mcp/"},
		{"/mcp", "", "app:80", "//APP/mcp/", issuer + "/mcp/"},
		{"/mcp", "", "127.0.0.1:3000", "http://127.0.0.1:3001/callback", "http://127.0.0.1:3001/callback"},
		{"/mcp", "", "app:80", "http://app.example.com/", "http://app.example.com/"},
		{"/mcp", "", "app:80", "vscode://app/x", "vscode://app/x"},
		{"/mcp", "", "app:80", "/mcp/", "/mcp/"},
		{"/mcp", "", "", "http://localhost/", "http://localhost/"},
		{"/x", "/v1/mcp", "app:80", "http://app/v1/mcp/", issuer + "/x/"},
		{"/x", "/v1/mcp", "app:80", "mcp/a%2Fb", issuer + "/x/a%2Fb"},
		{"/x", "/v1/mcp", "app:80", "http://app/v1/mcp2", issuer + "/v1/mcp2"},
		{"/x", "/", "app:80", "/a", issuer + "/x/a"},
		{"", "/mcp", "app:80", "http://app/mcp//example.org", issuer + "//example.org"},
		{"", "/mcp", "app:80", "http://app/mcp/", "redirect_loop"},
		{"/x", "/mcp/", "app:80", "http://app/mcp", "redirect_loop"},
	} {
		res, proxy, sent := &resource.Resource{Path: test.resource}, &Proxy{Path: test.to}, &url.URL{Path: cmp.Or(test.resource, "/")}
		way := hop{resource: res, proxy: proxy, sent: sent, asked: proxy.upstreamURL(res, sent.Path, sent)}
		header := http.Header{"Location": {test.location}}
		err := way.mapLocation(header, http.StatusTemporaryRedirect, issuer, test.dialled)
		got := header.Get("Location")
		if err != nil {
			got = refusal.From(err).Cause
		}
		expect.Equal(t, test.location, got, test.want)
	}
}

func TestEverySpellingOfASessionParameterIsKnown(t *testing.T) {
	for query, want := range map[string]bool{
		"sessionId=1": true, "a=1&session_id=1": true, "a;SESSIONID=1": true, "session%49d=1": true, "sessionId[]=1": true,
		"": false, "q=sessionId": false, "project=1": false,
	} {
		expect.Equal(t, query, namesSession(query), want)
	}
}
