package resource_test

import (
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

const issuer = "https://mcp.example.com"

// add adds a line such as "mcp /mcp" or "public /assets/*".
func add(table *resource.Table, line string) error {
	kind, pattern, _ := strings.Cut(line, " ")
	if kind == "public" {
		return table.AddPublic(pattern)
	}
	return table.Add(pattern, &resource.Resource{MCP: kind == "mcp"})
}

func newTable(t testing.TB, lines ...string) *resource.Table {
	t.Helper()
	table := &resource.Table{Issuer: issuer}
	for _, line := range lines {
		if err := add(table, line); err != nil {
			t.Fatal(err)
		}
	}
	return table
}

// outcome is "public", "404", "400", or the resource as its config line.
func outcome(table *resource.Table, path string) string {
	switch r, public, err := table.Match(path); {
	case refusal.Is(err, refusal.NotFound):
		return "404"
	case refusal.Is(err, refusal.Malformed):
		return "400"
	case err != nil:
		return err.Error()
	case public:
		return "public"
	case r.MCP:
		return "mcp " + r.Path
	default:
		return "api " + r.Path
	}
}

// wantOutcomes takes space-separated paths by outcome. The order of the lines must not matter.
func wantOutcomes(t *testing.T, lines []string, want map[string]string) {
	t.Helper()
	for range 2 {
		table := newTable(t, lines...)
		for wanted, paths := range want {
			for path := range strings.FieldsSeq(paths) {
				if got := outcome(table, path); got != wanted {
					t.Errorf("%s with %q: got %s, want %s", path, lines, got, wanted)
				}
			}
		}
		slices.Reverse(lines)
	}
}

func TestResourceCoversWholeSegments(t *testing.T) {
	wantOutcomes(t, []string{"mcp /mcp", "api /v1/api/"}, map[string]string{
		"mcp /mcp":    "/mcp /mcp/ /mcp/a/b /mcp/A%20b /mcp/a%2Fb /mcp/a.b /mcp/.hidden /mcp/a;b /mcp/100%25",
		"api /v1/api": "/v1/api /v1/api/ /v1/api/projects",
		"404":         "/ /mcpx /mcp-admin /mcp.json /mc /v1 /v1/ /v1/apis /other/mcp",
	})
}

func TestPublicIsExactUnlessItEndsInAStar(t *testing.T) {
	wantOutcomes(t, []string{"public /", "public /logo.svg", "public /docs/", "public /assets/*"}, map[string]string{
		"public": "/ /logo.svg /docs/ /assets/ /assets/js/app.js",
		"404":    "/index.html /logo.svg/ /logo.svg/x /docs /docs/x /assets /assets2/x",
	})
}

func TestMostSpecificWins(t *testing.T) {
	wantOutcomes(t, []string{"public /*", "api /api", "public /api/health", "public /api/docs/*", "api /api/docs/drafts", "mcp /api/mcp"}, map[string]string{
		"public":               "/ /index.html /apiary /api/health /api/docs/ /api/docs/intro",
		"api /api":             "/api /api/projects /api/health/ /api/health/details /api/healthy /api/docs",
		"api /api/docs/drafts": "/api/docs/drafts /api/docs/drafts/1",
		"mcp /api/mcp":         "/api/mcp /api/mcp/x",
	})
}

func TestProtectedWinsATie(t *testing.T) {
	wantOutcomes(t, []string{"mcp /mcp", "public /mcp", "public /mcp/", "public /mcp/*"}, map[string]string{"mcp /mcp": "/mcp /mcp/ /mcp/x"})
	wantOutcomes(t, []string{"api /", "public /*"}, map[string]string{"api ": "/ /x"})
}

func TestWellKnownIsNotCoveredUnlessNamed(t *testing.T) {
	wantOutcomes(t, []string{"public /*", "mcp /mcp", "public /.well-known/security.txt"}, map[string]string{
		"404":    "/.well-known/oauth-protected-resource/other /mcp/.well-known/openid-configuration",
		"public": "/.well-known/security.txt",
	})
}

func TestAmbiguousSpellingsAreRefused(t *testing.T) {
	for name, paths := range map[string]string{
		"letter case":        "/MCP /Mcp/x /open/ADMIN",
		"doubled slashes":    "//mcp ///mcp /open//admin /%2Fmcp",
		"dot segments":       "/./mcp /x/../mcp /open/./admin /mcp/.. /mcp/../x /x/.../mcp",
		"escaped dots":       "/x/%2e%2e/mcp /x/%2E./mcp /x/%252e%252e/mcp /x%2F..%2Fmcp /x/..%20/mcp",
		"escaped letters":    "/%6dcp /%4Dcp /%256dcp /open/%61dmin",
		"escaped slashes":    "/mcp%2Fx /open%2Fadmin /open%252Fadmin",
		"backslashes":        `/mcp%5Cx /open%5Cadmin /%5Cmcp /x%5C..%5Cmcp /x\..\mcp`,
		"parameters":         "/mcp;x /mcp%3Bx /;x/mcp /open;x/admin /x/..;/mcp",
		"escaped delimiters": "/mcp%3Fx /mcp%23x",
		"dots and spaces":    "/mcp. /mcp%20 /%20mcp /mcp.%20. /mcp%C2%A0",
		"control characters": "/mcp%00 /mcp%00.js /mcp%09 /mcp%0A /m%0Dcp /mcp%C2%85",
		"look-alike letters": "/%EF%BD%8Dcp /open/adm%C4%B1n /open/adm%C4%B0n",
		"look-alike syntax":  "/open%EF%BC%8Fadmin /x/%EF%BC%8E%EF%BC%8E/mcp /x/%E2%80%A5/mcp",
		"endless escapes":    "/%25252525252525256dcp",
		"not a path at all":  "* mcp",
	} {
		t.Run(name, func(t *testing.T) {
			wantOutcomes(t, []string{"public /*", "mcp /mcp", "api /open/admin"}, map[string]string{"400": paths})
		})
	}
}

func TestOnlyTheExactSpellingIsPublic(t *testing.T) {
	wantOutcomes(t, []string{"api /api", "public /api/health", "public /api/docs/*"}, map[string]string{
		"400":      "/api/HEALTH /api/%68ealth /api//health /api/health;x /api/health%2F..%2Fprojects /api/docs/../projects /api/docs/%2e%2e/projects",
		"api /api": "/api/health//",
	})
}

// FuzzPublicPathIsNeverProtectedToCaddy compares with the reading of Caddy's path matcher.
func FuzzPublicPathIsNeverProtectedToCaddy(f *testing.F) {
	for _, seed := range []string{"/x", "/mcp", "//MCP/", "/x/%2e%2e/mcp", "/open%2fadmin", "/open/x"} {
		f.Add(seed)
	}
	table := newTable(f, "public /*", "mcp /mcp", "api /open/admin")
	f.Fuzz(func(t *testing.T, target string) {
		u, err := url.ParseRequestURI(target)
		if err != nil || outcome(table, u.EscapedPath()) != "public" {
			return
		}
		if read := strings.ToLower(path.Clean(u.Path)) + "/"; strings.HasPrefix(read, "/mcp/") || strings.HasPrefix(read, "/open/admin/") {
			t.Errorf("%s is public, and can be read as %s", target, read)
		}
	})
}
