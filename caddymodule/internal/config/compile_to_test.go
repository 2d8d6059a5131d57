package config_test

import "testing"

func TestWrongToNamesLineCauseAndFix(t *testing.T) {
	t.Setenv("TEST_URL", "http://user:"+secret+"@app")
	for _, test := range []struct{ block, line, cause string }{
		{"to", "6", "missing or empty"},
		{"to a:1 b:2", "6", "too many arguments"},
		{"to a:1\nto b:2", "7", "already set"},
		{"to ftp://app", "6", "http, https or h2c"},
		{"to {env.TEST_URL}", "6", "no user info"},
		{"to {env.TEST_UNSET}", "6", "empty or missing"},
		{"to a:1 {\nheader_upp A b\n}", "7", "unrecognized subdirective"},
		{"to a:1 {\ntrusted_proxies nonsense\n}", "6", "invalid IP address"},
		{"to a:1\nrun cat {\nrun_as self\n}", "6", "a resource has one server"},
	} {
		t.Run(test.cause, func(t *testing.T) {
			wantFault(t, site("https://mcp.example.com", "github id "+secret, "allow org acme", "mcp /mcp {", test.block, "}"), "Caddyfile:"+test.line, test.cause)
		})
	}
}
