package caddymodule

import (
	"cmp"
	"os"
	"regexp"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
)

const (
	vaultLogins         = "token <token>, approle <role_id> <secret_id> or kubernetes <role>"
	serviceAccountToken = "/var/run/secrets/kubernetes.io/serviceaccount/token"
)

// vaultSecretsConfig is a KV version 2 engine of Vault or OpenBao. It has one
// login at most; with none, the token is that of VAULT_TOKEN.
type vaultSecretsConfig struct {
	Address string `json:"address"`
	// Mount is where the engine is enabled. Default: secret.
	Mount string `json:"mount,omitempty"`
	// Path is the folder in the engine. Default: one per issuer, under orglatch.
	Path      string `json:"path,omitempty"`
	Namespace string `json:"namespace,omitempty"`
	// CAFile holds the certificates to trust in place of the system's.
	CAFile string `json:"ca_file,omitempty"`

	Token      string            `json:"token,omitempty"`
	AppRole    *appRoleConfig    `json:"approle,omitempty"`
	Kubernetes *kubernetesConfig `json:"kubernetes,omitempty"`
}

type appRoleConfig struct {
	RoleID   string `json:"role_id"`
	SecretID string `json:"secret_id"`
	// Mount is where the method is enabled. Default: approle.
	Mount string `json:"mount,omitempty"`
}

type kubernetesConfig struct {
	Role string `json:"role"`
	// Mount is where the method is enabled. Default: kubernetes.
	Mount string `json:"mount,omitempty"`
	// TokenFile is read at each login. Default: the pod's service account token.
	TokenFile string `json:"token_file,omitempty"`
}

// vaultOptions reads this block:
//
//	secrets vault <addr> {
//		mount     <path>
//		path      <path>
//		namespace <path>
//		ca_file   <file>
//		token     <token>
//		approle   <role_id> <secret_id> {
//			mount <path>
//		}
//		kubernetes <role> {
//			mount      <path>
//			token_file <file>
//		}
//	}
func (p positions) vaultOptions(c *vaultSecretsConfig) options {
	const key = "secrets.vault."
	return options{
		"mount":     p.text(key+"mount", "<path>", &c.Mount),
		"path":      p.text(key+"path", "<path>", &c.Path),
		"namespace": p.text(key+"namespace", "<path>", &c.Namespace),
		"ca_file":   p.text(key+"ca_file", "<file>", &c.CAFile),
		"token":     p.text(key+"token", "<token>", &c.Token),
		"approle": {usage: "<role_id> <secret_id>", min: 2, max: 2, hasBlock: true, parse: func(l line) error {
			c.AppRole, p[key+"approle"] = &appRoleConfig{RoleID: l.args[0], SecretID: l.args[1]}, l.position
			return options{"mount": p.text(key+"approle.mount", "<path>", &c.AppRole.Mount)}.apply(l)
		}},
		"kubernetes": {usage: "<role>", min: 1, max: 1, hasBlock: true, parse: func(l line) error {
			c.Kubernetes, p[key+"kubernetes"] = &kubernetesConfig{Role: l.args[0]}, l.position
			return options{
				"mount":      p.text(key+"kubernetes.mount", "<path>", &c.Kubernetes.Mount),
				"token_file": p.text(key+"kubernetes.token_file", "<file>", &c.Kubernetes.TokenFile),
			}.apply(l)
		}},
	}
}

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
	case countSet(c.Token != "", c.AppRole != nil, c.Kubernetes != nil) > 1:
		b.fail("secrets.vault", "it has more than one login: keep one of %s", vaultLogins)
	case c.AppRole != nil:
		l.RoleID, _ = b.value(key+"approle.role_id", c.AppRole.RoleID)
		l.SecretID, _ = b.value(key+"approle.secret_id", c.AppRole.SecretID)
		l.Mount = b.vaultPath(key+"approle.mount", c.AppRole.Mount, "approle")
	case c.Kubernetes != nil:
		l.Role, _ = b.value(key+"kubernetes.role", c.Kubernetes.Role)
		l.Mount = b.vaultPath(key+"kubernetes.mount", c.Kubernetes.Mount, "kubernetes")
		l.TokenFile = cmp.Or(b.optional(key+"kubernetes.token_file", c.Kubernetes.TokenFile), serviceAccountToken)
	case c.Token == "" && b.deferred == nil && os.Getenv("VAULT_TOKEN") == "":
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
	if value = strings.Trim(value, "/"); !vaultSegments.MatchString(value) {
		b.fail(key, "this is not a plain path: write names of letters, digits, _, - and ., joined by /")
	}
	return value
}
