package config

import (
	"cmp"
	"os"
	"regexp"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
)

const (
	vaultLogins         = "token <token>, token_file <file>, approle <role_id> <secret_id>, kubernetes <role> or login none"
	serviceAccountToken = "/var/run/secrets/kubernetes.io/serviceaccount/token"
)

func (b *compiler) vault(c *vaultSecretsConfig, issuer string) secrets.Vault {
	const key = "secrets.vault."
	address, _ := b.address(key+"address", c.Address, "https://vault.example.com:8200")
	return secrets.Vault{
		Address:   address.String(),
		Mount:     b.vaultPath(key+"mount", c.Mount, "secret"),
		Path:      b.vaultPath(key+"path", c.Path, "orglatch/"+issuer),
		Namespace: b.vaultPath(key+"namespace", c.Namespace, ""),
		CAFile:    b.optional(key+"ca_file", c.CAFile),
		Login:     b.vaultLogin(c),
	}
}

func (b *compiler) vaultLogin(c *vaultSecretsConfig) (l secrets.VaultLogin) {
	const key = "secrets.vault."
	switch {
	case countSet(c.Token != "", c.TokenFile != "", c.Login != "", c.AppRole != nil, c.Kubernetes != nil) > 1:
		b.fail("secrets.vault", "it has more than one login: keep one of %s", vaultLogins)
	case c.Login != "":
		login, known := b.value(key+"login", c.Login)
		if known && login != "none" {
			b.fail(key+"login", "its only value is none: write one of %s", vaultLogins)
		}
		l.None = true
	case c.TokenFile != "":
		l.AgentFile, _ = b.value(key+"token_file", c.TokenFile)
	case c.AppRole != nil:
		l.RoleID, _ = b.value(key+"approle.role_id", c.AppRole.RoleID)
		l.SecretID, _ = b.value(key+"approle.secret_id", c.AppRole.SecretID)
		l.Mount = b.vaultPath(key+"approle.mount", c.AppRole.Mount, "approle")
	case c.Kubernetes != nil:
		l.Role, _ = b.value(key+"kubernetes.role", c.Kubernetes.Role)
		l.Mount = b.vaultPath(key+"kubernetes.mount", c.Kubernetes.Mount, "kubernetes")
		l.TokenFile = cmp.Or(b.optional(key+"kubernetes.token_file", c.Kubernetes.TokenFile), serviceAccountToken)
	case c.Token == "" && !b.adapting && os.Getenv("VAULT_TOKEN") == "":
		b.fail("secrets.vault", "it has no login, and VAULT_TOKEN is not set: set that, or add %s", vaultLogins)
	default:
		l.Token, _ = b.value(key+"token", cmp.Or(c.Token, "{env.VAULT_TOKEN}"))
	}
	return l
}

// vaultSegments has no segment that starts with a dot, and so no "..".
var vaultSegments = regexp.MustCompile(`^[\w-][\w.@-]*(/[\w-][\w.@-]*)*$`)

func (b *compiler) vaultPath(key, text, usual string) string {
	value := b.optional(key, text)
	if value == "" {
		return usual
	}
	value = strings.Trim(value, "/")
	if !vaultSegments.MatchString(value) {
		b.fail(key, "this is not a plain path: write names of letters, digits, _, - and ., joined by /")
	}
	return value
}
