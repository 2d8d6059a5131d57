package command

import (
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestProtectWorksOutTheSiteFromItsFlags(t *testing.T) {
	const issuer = "https://mcp.example.com"
	for name, test := range map[string]struct {
		flags protection
		want  []string // The issuer, upstream, path, site and bind address.
	}{
		"the usual":           {protection{Issuer: issuer, To: ":3000"}, []string{issuer, "localhost:3000", "/mcp", issuer, ""}},
		"a path in --issuer":  {protection{Issuer: issuer + "/v1/", To: "a:1"}, []string{issuer, "a:1", "/v1", issuer, ""}},
		"a path in --to":      {protection{Issuer: issuer, To: "http://a:1/v1/"}, []string{issuer, "http://a:1", "/v1", issuer, ""}},
		"one path, twice":     {protection{Issuer: issuer + "/v1", To: "a:1", Path: "/v1"}, []string{issuer, "a:1", "/v1", issuer, ""}},
		"behind a proxy":      {protection{Issuer: issuer, To: "a:1", Listen: "127.0.0.1:8080"}, []string{issuer, "a:1", "/mcp", "http://:8080", "127.0.0.1"}},
		"plain HTTP, locally": {protection{Issuer: "http://localhost:81", To: "a:1"}, []string{"http://localhost:81", "a:1", "/mcp", "http://:81", "localhost"}},
	} {
		p := test.flags
		p.Orgs = []string{"acme"}
		expect.NoError(t, p.complete())
		expect.Equal(t, name, []string{p.Issuer, p.To, p.Path, p.Site, p.Bind}, test.want)
	}
}
