package resource_test

import (
	"strings"
	"testing"
)

func TestWrongPatternsAreRefused(t *testing.T) {
	for line, want := range map[string]string{
		"api ":          "not a plain path",
		"api v1":        "leading slash",
		"api /a//b":     "not a plain path",
		"api /a/../b":   "dot segments",
		"api /a%20b":    "escapes",
		"api /a?b":      "query",
		"api /a;b":      "not a plain path",
		"api /v1/*":     "write /v1",
		"api /mcp/":     "a resource already",
		"api /MCP/x":    "letter case",
		"public /Mcp":   "letter case",
		"public /a*":    "not a plain path",
		"public /*/b":   "* in the middle",
		"public /*.css": "not a plain path",
		"public *":      "leading slash",
	} {
		if err := add(newTable(t, "mcp /mcp"), line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got error %v, want %q", line, err, want)
		}
	}
}

func TestFindReadsAResourceIndicator(t *testing.T) {
	one, two := newTable(t, "mcp /mcp", "api /api"), newTable(t, "mcp /mcp", "mcp /other")
	for indicator, found := range map[string]bool{
		issuer + "/mcp":                    true,
		issuer + "/mcp/":                   true,
		issuer + "/mcp?x=1":                true,
		issuer:                             true,
		"HTTPS://MCP.Example.com:443/mcp":  true,
		issuer + "/MCP":                    false,
		issuer + "/mcp/below":              true,
		issuer + "/mcp/below/../../api":    false,
		issuer + "/mcpx":                   false,
		issuer + "/mcp#part":               false,
		issuer + "/api":                    false,
		issuer + "/api/../mcp":             false,
		issuer + ":8443/mcp":               false,
		issuer + ".other.example/mcp":      false,
		"https://user@mcp.example.com/mcp": false,
		"http://mcp.example.com/mcp":       false,
		"/mcp":                             false,
		"":                                 false,
	} {
		if got := one.Find(indicator); (got != nil) != found || found && got.URL != issuer+"/mcp" {
			t.Errorf("Find(%q) = %+v, want found: %t", indicator, got, found)
		}
	}
	if got := two.Find(issuer); got != nil {
		t.Errorf("the bare origin chose %s of two resources", got.URL)
	}
}

func TestAudienceMustBeExact(t *testing.T) {
	table := newTable(t, "mcp /mcp/", "api /api")
	for audience, found := range map[string]bool{issuer + "/mcp": true, issuer + "/mcp/": false, issuer: false, issuer + "/api": false} {
		if got := table.ByURL(audience); (got != nil) != found {
			t.Errorf("ByURL(%q) = %+v, want found: %t", audience, got, found)
		}
	}
}
