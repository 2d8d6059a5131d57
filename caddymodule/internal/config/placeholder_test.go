package config_test

import (
	"os"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// Caddy's adapter takes {file.name} for a shorthand of the request's file name.
func TestFileInTheWorkingDirectoryIsRead(t *testing.T) {
	t.Chdir(t.TempDir())
	expect.NoError(t, os.WriteFile("client_secret", []byte(secret), 0o600))
	expect.NoError(t, validate(site("https://mcp.example.com", "github id {file.client_secret}", "allow org acme", "mcp /mcp")))
}

func TestRuleWithAPlaceholderNamesItsLine(t *testing.T) {
	t.Setenv("TEST_ORG", "acme")
	wantFault(t, site("https://mcp.example.com", "github id "+secret, "allow team acme/platform", "allow org {env.TEST_ORG}"), "Caddyfile:5:", "restricts nothing")
}
