package config_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestSecretsOptions(t *testing.T) {
	key := strings.Repeat("k", 32)
	t.Setenv("TEST_KEY", key)
	t.Setenv("VAULT_TOKEN", "from-the-environment")
	const address = "https://vault.example.com"
	vault := func(login secrets.VaultLogin) secrets.Place {
		return secrets.Vault{Address: address, Mount: "secret", Path: "orglatch/https_mcp.example.com", Login: login}
	}
	for option, want := range map[string]secrets.Place{
		"file /data": secrets.Directory{Path: "/data"},
		"file /data {\nencryption_key {env.TEST_KEY}\n}": secrets.Directory{Path: "/data", EncryptionKey: key},
		"keyring":                                secrets.Keyring{Service: "orglatch/https_mcp.example.com"},
		"azure https://Example.vault.azure.net/": secrets.Azure{URL: "https://example.vault.azure.net"},

		"vault " + address: vault(secrets.VaultLogin{Token: "from-the-environment"}),
		"vault " + address + " {\ntoken_file /run/token\n}":     vault(secrets.VaultLogin{AgentFile: "/run/token"}),
		"vault " + address + " {\nlogin none\n}":                vault(secrets.VaultLogin{None: true}),
		"vault " + address + " {\ntoken {env.TEST_KEY}\n}":      vault(secrets.VaultLogin{Token: key}),
		"vault " + address + " {\napprole id {env.TEST_KEY}\n}": vault(secrets.VaultLogin{RoleID: "id", SecretID: key, Mount: "approle"}),
		"vault " + address + " {\nkubernetes mcp\n}":            vault(secrets.VaultLogin{Role: "mcp", Mount: "kubernetes", TokenFile: "/var/run/secrets/kubernetes.io/serviceaccount/token"}),

		"vault " + address + " {\nmount /kv/\npath a/b\nnamespace admin/\nca_file /ca.pem\nkubernetes mcp {\nmount prod\ntoken_file /jwt\n}\n}": secrets.Vault{
			Address: address, Mount: "kv", Path: "a/b", Namespace: "admin", CAFile: "/ca.pem", Login: secrets.VaultLogin{Role: "mcp", Mount: "prod", TokenFile: "/jwt"}},
	} {
		expect.Equal(t, option, planOf(t, "https://mcp.example.com", "github id secret", "allow org acme", "secrets "+option).Storage.Secrets, want)
	}
}

func TestWrongSecretsOptionNamesLineCauseAndFix(t *testing.T) {
	t.Setenv("TEST_SECRET", secret)
	t.Setenv("VAULT_TOKEN", "")
	const vault = "vault https://vault.example.com"
	for _, test := range []struct{ option, line, cause, fix string }{
		{secret, "5", "unknown kind", "secrets vault <addr>"},
		{"vault", "5", "wrong number of arguments", "secrets vault <addr>"},
		{"keyring " + secret, "5", "wrong number of arguments", "secrets keyring"},
		{"keyring {\nencryption_key " + secret + "\n}", "6", "unknown option", "remove it"},
		{"file /data {\nencryption_key " + secret + "\n}", "6", "at least 32", "openssl rand"},
		{"file /data {\nencryption_key {env.TEST_SECRET}\n}", "6", "at least 32", "openssl rand"},
		{"file /data {\nencryption_key {env.VAULT_TOKEN}\n}", "6", "is empty", "set it"},
		{"azure https://example.vault.azure.net/secrets/x", "5", "has no path", "https://example.vault.azure.net"},
		{"vault http://vault.example.com", "5", "in the clear", "use https://"},
		{vault, "5", "VAULT_TOKEN is not set", "approle <role_id> <secret_id>"},
		{vault + " {\ntoken " + secret + "\nkubernetes mcp\n}", "5", "more than one login", "keep one"},
		{vault + " {\ntoken_file /run/token\nlogin none\n}", "5", "more than one login", "keep one"},
		{vault + " {\nlogin " + secret + "\n}", "6", "only value is none", "token_file <file>"},
		{vault + " {\napprole " + secret + "\n}", "6", "missing or empty", "<role_id> <secret_id>"},
		{vault + " {\napprole id {env.VAULT_TOKEN}\n}", "6", "is empty", "set it"},
		{vault + " {\ntoken " + secret + "\npath a/../b\n}", "7", "not a plain path", "joined by /"},
	} {
		t.Run(test.cause, func(t *testing.T) {
			wantFault(t, site("https://mcp.example.com", "github id x", "allow org acme", "secrets "+test.option), "Caddyfile:"+test.line+":", test.cause, test.fix)
		})
	}
}

func TestVaultLoginsInJSON(t *testing.T) {
	for field, want := range map[string]secrets.VaultLogin{`"token_file":"/run/token"`: {AgentFile: "/run/token"}, `"login":"none"`: {None: true}} {
		var c config.Config
		expect.NoError(t, json.Unmarshal([]byte(`{"issuer":"https://mcp.example.com","github":{"client_id":"id","client_secret":"x"},"allow":{"orgs":["acme"]},
			"secrets":{"vault":{"address":"http://127.0.0.1:8100",`+field+`}}}`), &c))
		plan, err := config.Compile(&c)
		expect.NoError(t, err)
		expect.Equal(t, field, plan.Storage.Secrets.(secrets.Vault).Login, want)
	}
}

func TestSecretsInJSONNameOneStore(t *testing.T) {
	for _, text := range []string{`{}`, `{"keyring":{},"file":{"dir":"/data"}}`} {
		var c config.Config
		expect.NoError(t, json.Unmarshal([]byte(`{"issuer":"https://mcp.example.com","github":{"client_id":"id","client_secret":"x"},"allow":{"orgs":["acme"]},"secrets":`+text+`}`), &c))
		_, err := config.Compile(&c)
		if err == nil || !strings.Contains(err.Error(), "exactly one") || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s has the faults %v", text, err)
		}
	}
}
