package config_test

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// withOptions returns a good config, with these options from line 5.
func withOptions(options ...string) string {
	return site("https://mcp.example.com", append([]string{"github id secret", "allow org acme"}, options...)...)
}

func TestWrongIntrospectionOrUserRateLimit(t *testing.T) {
	t.Setenv("TEST_SECRET", secret)
	long := strings.Repeat(secret, 3)
	for option, fault := range map[string]string{
		"introspection wiki " + secret:         "at least 32",
		"introspection wiki {env.TEST_SECRET}": "at least 32",
		"introspection " + long + " wiki":      "at least 32",
		"introspection " + long:                "<client_id> <secret>",
		"user_rate_limit 0 1m":                 "at least 1 request",
		"user_rate_limit many 1m":              "a number and a duration",
		"user_rate_limit 10 60":                "positive duration",
		"user_rate_limit 10":                   "<requests> <window>",
	} {
		wantFault(t, withOptions("mcp /mcp {", option, "}"), "Caddyfile:6:", fault)
	}
	line := "introspection wiki " + long
	wantFault(t, withOptions("mcp /mcp {", line, "}", "api /api {", line, "}"), "Caddyfile:9:", "the same client ID")
}

func TestIntrospectionSecretIsAdaptedToItsHash(t *testing.T) {
	adapted, err := adapt(withOptions("mcp /mcp {", "introspection wiki "+strings.Repeat(secret, 3), "}"))
	expect.NoError(t, err)
	if strings.Contains(string(adapted), secret) || !strings.Contains(string(adapted), `"secret":"sha256:`) {
		t.Errorf("want a hash in place of the secret, got %s", adapted)
	}
}
