package resource_test

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestAURLBelowAResourceNamesTheOneThatItReaches(t *testing.T) {
	table := newTable(t, "mcp /mcp", "mcp /mcp/team", "api /mcp/rest", "public /mcp/health")
	for path, want := range map[string]string{
		"/mcp/a/b/?c=d": "/mcp", "/mcp/teams": "/mcp", "/mcp/team/a": "/mcp/team",
		"/mcp/Team/a": "none", "/mcp//team": "none", "/mcp/rest/a": "none", "/mcp/health": "none", "/mcp/.well-known/a": "none",
	} {
		got := "none"
		if r := table.Find(issuer + path); r != nil {
			got = r.Path
		}
		expect.Equal(t, path, got, want)
	}
}

func TestOnlyWhatIsSafeOfAGivenURLIsRepeated(t *testing.T) {
	table := newTable(t, "mcp /mcp")
	long := strings.Repeat("a", 1024)
	for _, c := range []struct{ host, path, query, want string }{
		{"mcp.example.com", "/mcp/a%20b/", "c=d,e", issuer + "/mcp/a%20b/?c=d,e"},
		{"MCP.Example.com:443", "/mcp", "", "https://MCP.Example.com:443/mcp"},
		{"other.example", "/mcp", "", issuer + "/mcp"},
		{"mcp.example.com:8443", "/mcp", "", issuer + "/mcp"},
		{"", "/mcp/a", `b="`, issuer + "/mcp/a"},
		{"", "/mcp/a", `b=\`, issuer + "/mcp/a"},
		{"", "/mcp/a", "b=c\n", issuer + "/mcp/a"},
		{"", "/mcp/a", "access_token=secret", issuer + "/mcp/a"},
		{"", "/mcp/a", long, issuer + "/mcp/a"},
		{"", "/mcp/" + long, "", issuer + "/mcp"},
	} {
		origin, target := table.AsGiven(table.MCP[0], c.host, c.path, c.query)
		expect.Equal(t, c.host+c.path+"?"+c.query, origin+target, c.want)
	}
}
