package config_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/internal/expect"
)

// validate does what "caddy validate" does, which starts nothing.
func validate(caddyfile string) error {
	adapted, err := adapt(caddyfile)
	if err != nil {
		return err
	}
	var cfg caddy.Config
	if err := json.Unmarshal(adapted, &cfg); err != nil {
		return err
	}
	cfg.Logging = &caddy.Logging{Logs: map[string]*caddy.CustomLog{"default": {BaseLog: caddy.BaseLog{Level: "ERROR"}}}}
	return caddy.Validate(&cfg)
}

// wantFault checks that a config fails with all the parts, and quotes no secret.
func wantFault(t *testing.T, caddyfile string, parts ...string) {
	t.Helper()
	err := validate(caddyfile)
	if err == nil {
		t.Fatal("the config was accepted")
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("the error lacks %q: %v", part, err)
		}
	}
	if strings.Contains(strings.ToLower(err.Error()), strings.ToLower(secret)) {
		t.Errorf("the error quotes a secret: %v", err)
	}
}

func TestWrongConfigNamesLineCauseAndFix(t *testing.T) {
	t.Setenv("TEST_EMPTY", "")
	t.Setenv("TEST_SECRET", secret)
	t.Setenv("TEST_LINES", secret+"\n"+secret)
	t.Setenv("TEST_HTTP", "http://mcp.example.com")
	const issuer, app, allow, key = "https://mcp.example.com", "github id " + secret, "allow org acme", secret + secret + secret
	// with puts its first option on line 5 of a config that is good without it.
	with := func(options ...string) string { return site(issuer, append([]string{app, allow}, options...)...) }
	missing := filepath.Join(t.TempDir(), "missing")

	for _, test := range []struct{ name, caddyfile, line, cause, fix string }{
		{"unknown option", with("alow org acme"), "5", `unknown option "alow"`, "allow, api"},
		{"unknown inner option", with("mcp /mcp {", "accept /mcp", "}"), "6", `unknown option "accept" in mcp`, "use one of allow"},
		{"repeated option", with(app), "5", "already set at Caddyfile:3", "keep one"},
		{"needless block", with("public /a {", allow, "}"), "5", "takes no block", "write public <path...>"},
		{"matcher", site("/mcp "+issuer, app, allow), "2", "no matcher", "write orglatch https://"},

		{"no allow", site(issuer, app, "mcp /mcp"), "2", "nobody is allowed", "allow org acme"},
		{"allow in a resource only", site(issuer, app, "mcp /mcp {", allow, "}"), "2", "nobody is allowed", "allow org acme"},
		{"allow without a name", with("allow org"), "5", `cannot read "allow org"`, "org <org...>"},
		{"malformed team", with("allow team platform", "allow user member"), "5", `"platform" is not a team`, "<org>/<slug>"},
		{"malformed inner team", with("api /api {", "allow team a/b/c", "}"), "6", "is not a team", "<org>/<slug>"},
		{"team beside its org", with("allow team ACME/platform"), "5", "restricts nothing", "remove the org"},

		{"no github", site(issuer, allow), "2", "no GitHub app", "github <client_id> <client_secret>"},
		{"no secret", site(issuer, "github "+secret, allow), "3", "missing or empty", "<client_id> <client_secret>"},
		{"secret in two words", site(issuer, app+" "+secret, allow), "3", "too many arguments", "<client_id> <client_secret>"},
		{"empty secret", site(issuer, `github id ""`, allow), "3", "client_secret: the value is empty", "set it"},
		{"empty variable", site(issuer, "github id {env.TEST_EMPTY}", allow), "3", "{env.TEST_EMPTY} is empty", "set it where the gateway runs"},
		{"missing file", site(issuer, "github id {file."+missing+"}", allow), "3", "empty or missing", "name another source"},
		{"unknown placeholder", site(issuer, "github id {evn.SECRET}", allow), "3", "not a known placeholder", "{env.NAME}"},
		{"secret of two lines", site(issuer, "github id {env.TEST_LINES}", allow), "3", "not one line", "nothing else in it"},
		{"GitHub over HTTP", site(issuer, app+" {", "url http://github.example.com", "}", allow), "4", "in the clear", "use https://"},

		{"short key", with("automation_key ci member " + secret), "5", "at least 32", "orglatch key new"},
		{"key of 31 characters", with("automation_key ci member " + key[:31]), "5", "it has 31 characters", "orglatch key new"},
		{"short key in a variable", with("automation_key ci member {env.TEST_SECRET}"), "5", "at least 32", "orglatch key new"},
		{"malformed hash", with("automation_key ci member sha256:" + secret), "5", "64 hex digits", "orglatch key new"},
		{"key in the login's place", with("automation_key ci " + key + "= member"), "5", "not a GitHub login", "<name> <login>[:<id>] <key>"},
		{"shared key", with("automation_key a member "+key, "automation_key b teammate "+key), "6", "the same key", "give each its own"},

		{"HTTP issuer", site("http://mcp.example.com", app, allow), "2", "only on loopback", "use https://"},
		{"HTTP issuer like loopback", site("http://localhost.example.com", app, allow), "2", "only on loopback", "use https://"},
		{"HTTP issuer in a variable", site("{env.TEST_HTTP}", app, allow), "2", "only on loopback", "use https://"},
		{"issuer with a path", site(issuer+"/mcp", app, allow), "2", "no path", "write " + issuer + ","},
		{"issuer without a scheme", site("mcp.example.com", app, allow), "2", "not a plain URL", "with its scheme"},
		{"issuer with a password", site("https://user:"+secret+"@mcp.example.com", app, allow), "2", "not a plain URL", "without user info"},

		{"resource with a star", with("mcp /mcp/*"), "5", "needs no *", "write /mcp"},
		{"resource twice", with("mcp /mcp", "api /mcp"), "6", "a resource already", "keep one"},
		{"unknown accept", with("api /api {", "accept /mcp", "}"), "6", "not the path of an mcp resource", `add "mcp /mcp"`},
		{"HTTP redirects", with("redirects http://app.example.com"), "5", "an HTTPS prefix", "https://app.example.com"},
		{"duration without a unit", with("recheck 300"), "5", "positive duration", "such as 90s"},
		{"tiny duration", with("access_token_ttl 10ms"), "5", "too short", "1s at least"},
		{"neither on nor off", with("accept_github_tokens no"), "5", `not "no"`, "on or off"},
		{"rate of zero", with("rate_limit 0 1m"), "5", "at least 1 request", "or else off"},
		{"unknown store", with("store mysql user:" + secret + "@db"), "5", "unknown kind of store", "store sqlite <file>"},
	} {
		t.Run(test.name, func(t *testing.T) { wantFault(t, test.caddyfile, "Caddyfile:"+test.line+":", test.cause, test.fix) })
	}
}

func TestEveryWrongValueIsReportedAtOnce(t *testing.T) {
	wantFault(t, site("http://mcp.example.com", "github id "+secret, "allow team platform", "mcp mcp"), "Caddyfile:2:", "Caddyfile:4:", "Caddyfile:5:")
}

func TestValidateCreatesNoFileAndMakesNoCall(t *testing.T) {
	github := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("validation called %s", r.URL) }))
	defer github.Close()
	dir := t.TempDir()
	t.Setenv("XDG_DATA_HOME", dir)
	for _, storage := range []string{"", "store sqlite " + filepath.Join(dir, "db", "state.db") + "\nsecrets file " + filepath.Join(dir, "secrets")} {
		expect.NoError(t, validate(site("http://127.0.0.1:8080", "github id secret {", "url "+github.URL, "}",
			"allow org acme", "allow user member", "mcp /mcp", "automation_key ci teammate "+strings.Repeat("k", 32), storage)))
	}
	created, err := os.ReadDir(dir)
	if expect.NoError(t, err); len(created) > 0 {
		t.Errorf("validation created %v", created)
	}
}
