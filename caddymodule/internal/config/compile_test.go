package config_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/internal/expect"
)

func planOf(t *testing.T, issuer string, options ...string) *config.Plan {
	t.Helper()
	c, err := config.ParseCaddyfile(caddyfile.NewTestDispenser("orglatch " + issuer + " {\n" + strings.Join(options, "\n") + "\n}"))
	expect.NoError(t, err)
	p, err := config.Compile(&c)
	expect.NoError(t, err)
	return p
}

func TestDefaults(t *testing.T) {
	p := planOf(t, "https://mcp.example.com", "github id secret", "allow org acme", "mcp /mcp")
	expect.Equal(t, "app", p.App, github.App{ClientID: "id", ClientSecret: "secret", URL: "https://github.com", APIURL: "https://api.github.com",
		CallbackURL: "https://mcp.example.com/auth/github/callback"})
	expect.Equal(t, "scopes", p.Scopes, []string{"read:user", "read:org"})
	expect.Equal(t, "access, idle, absolute, grace and recheck",
		[]time.Duration{p.OAuth.AccessTTL, p.OAuth.RefreshIdle, p.OAuth.RefreshAbsolute, p.OAuth.RefreshGrace, p.Recheck},
		[]time.Duration{15 * time.Minute, 30 * 24 * time.Hour, 90 * 24 * time.Hour, 0, 5 * time.Minute})
	expect.Equal(t, "rate_limit", p.RateLimit, config.RateLimit{Requests: 300, Window: time.Minute})
	expect.Equal(t, "accept_github_tokens", p.AcceptGitHubTokens, false)
	expect.Equal(t, "advertise_iss", p.OAuth.AdvertiseIss, true)
	expect.Equal(t, "warnings", p.Warnings, nil)
}

func TestIssuerHasOneSpellingAndItsOwnStore(t *testing.T) {
	stores := map[string]bool{}
	for written, want := range map[string]string{
		"HTTPS://MCP.Example.com:443/": "https://mcp.example.com",
		"https://mcp.example.com:8443": "https://mcp.example.com:8443",
		"http://localhost:80":          "http://localhost",
		"http://[::1]:8080":            "http://[::1]:8080",
	} {
		p := planOf(t, written, "github id secret", "allow org acme", "mcp /mcp/")
		expect.Equal(t, "audience", p.Table.MCP[0].URL, want+"/mcp")
		if stores[p.Storage.SQLite] || !strings.HasPrefix(p.Storage.SQLite, caddy.AppDataDir()) {
			t.Errorf("%s has the store %s, want its own under Caddy's data directory", written, p.Storage.SQLite)
		}
		stores[p.Storage.SQLite] = true
	}
}

func TestSecretsAreReadAtLoad(t *testing.T) {
	plain, hashed := strings.Repeat("a", 32), strings.Repeat("b", 32)
	file := filepath.Join(t.TempDir(), "secret")
	expect.NoError(t, os.WriteFile(file, []byte("\ufeff"+secret+"\r\n"), 0o600)) // As some editors save it.
	t.Setenv("TEST_KEY", plain)
	p := planOf(t, "https://mcp.example.com", "github id {file."+file+"}", "allow org acme",
		"automation_key ci Member:1001 {env.TEST_KEY}", fmt.Sprintf("automation_key backup teammate sha256:%x", sha256.Sum256([]byte(hashed))))
	expect.Equal(t, "client secret", p.App.ClientSecret, secret)
	expect.Equal(t, "keys", p.Keys, map[[sha256.Size]byte]bearer.Key{
		sha256.Sum256([]byte(plain)):  {Name: "ci", User: access.Name{Name: "member", ID: 1001}},
		sha256.Sum256([]byte(hashed)): {Name: "backup", User: access.Name{Name: "teammate"}},
	})
}

func TestInnerAllowNarrowsItsOwnResource(t *testing.T) {
	p := planOf(t, "https://mcp.example.com", "github id secret", "mcp /narrow {", "allow user member", "}", "mcp /wide", "allow any_github_user")
	anyone := &access.Rule{Anyone: true}
	expect.Equal(t, "/narrow", p.Table.MCP[0].Policy, access.Policy{Site: anyone, Narrower: []*access.Rule{{Users: []access.Name{{Name: "member"}}}}})
	expect.Equal(t, "/wide", p.Table.MCP[1].Policy, access.Policy{Site: anyone})
}

func TestAnIdleLimitThatActiveUsersWouldHitGetsAWarning(t *testing.T) {
	for lines, want := range map[string]bool{
		"refresh_token_ttl 15m 8h":                      true,
		"refresh_token_ttl 1h\naccess_token_ttl 2h":     true,
		"refresh_token_ttl 15m 8h\naccess_token_ttl 5m": false,
	} {
		warnings := strings.Join(planOf(t, "https://mcp.example.com", "github id secret", "allow org acme", lines).Warnings, "\n")
		expect.Equal(t, lines, strings.Contains(warnings, "refresh_token_ttl") && strings.Contains(warnings, "access_token_ttl"), want)
	}
}
