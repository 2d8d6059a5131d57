package config

const (
	storeUsage   = "sqlite <file>, or store postgres <dsn>"
	secretsUsage = "file <dir>, secrets keyring, secrets vault <addr> or secrets azure <url>"
)

func (p positions) store(c *Config) option {
	return option{usage: storeUsage, min: 2, max: 2, parse: func(l line) error {
		p["store"] = l.position
		switch l.args[0] {
		case "sqlite":
			c.Store = &storeConfig{SQLite: l.args[1]}
		case "postgres":
			c.Store = &storeConfig{Postgres: l.args[1]}
		default:
			return l.errorf("unknown kind of store: write store %s", storeUsage)
		}
		return nil
	}}
}

// secrets reads one of these:
//
//	secrets file <dir> {
//		encryption_key <key>
//	}
//	secrets keyring
//	secrets vault <addr> { ... }
//	secrets azure <url>
func (p positions) secrets(c *Config) option {
	return option{usage: secretsUsage, min: 1, max: 2, hasBlock: true, parse: func(l line) error {
		p["secrets"] = l.position
		c.Secrets = &secretsConfig{}
		kind := l.args[0]
		where := l.args[len(l.args)-1]
		wantArgs := 2
		known := options{}
		switch kind {
		case "file":
			c.Secrets.File = &fileSecretsConfig{Dir: where}
			known["encryption_key"] = p.text("secrets.file.encryption_key", "<key>", &c.Secrets.File.EncryptionKey)
		case "keyring":
			c.Secrets.Keyring = &struct{}{}
			wantArgs = 1
		case "vault":
			c.Secrets.Vault = &vaultSecretsConfig{Address: where}
			known = p.vaultOptions(c.Secrets.Vault)
		case "azure":
			c.Secrets.Azure = &azureSecretsConfig{URL: where}
		default:
			return l.errorf("unknown kind of secrets store: write secrets %s", secretsUsage)
		}
		if len(l.args) != wantArgs {
			return l.errorf("secrets %s has the wrong number of arguments: write secrets %s", kind, secretsUsage)
		}
		return known.apply(l)
	}}
}

// vaultOptions reads this block:
//
//	secrets vault <addr> {
//		mount     <path>
//		path      <path>
//		namespace <path>
//		ca_file   <file>
//		token     <token>
//		token_file <file>
//		login     none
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
		"mount":      p.text(key+"mount", "<path>", &c.Mount),
		"path":       p.text(key+"path", "<path>", &c.Path),
		"namespace":  p.text(key+"namespace", "<path>", &c.Namespace),
		"ca_file":    p.text(key+"ca_file", "<file>", &c.CAFile),
		"token":      p.text(key+"token", "<token>", &c.Token),
		"token_file": p.text(key+"token_file", "<file>", &c.TokenFile),
		"login":      p.text(key+"login", "none", &c.Login),
		"approle": {usage: "<role_id> <secret_id>", min: 2, max: 2, hasBlock: true, parse: func(l line) error {
			p[key+"approle"] = l.position
			c.AppRole = &appRoleConfig{RoleID: l.args[0], SecretID: l.args[1]}
			return options{"mount": p.text(key+"approle.mount", "<path>", &c.AppRole.Mount)}.apply(l)
		}},
		"kubernetes": {usage: "<role>", min: 1, max: 1, hasBlock: true, parse: func(l line) error {
			p[key+"kubernetes"] = l.position
			c.Kubernetes = &kubernetesConfig{Role: l.args[0]}
			return options{
				"mount":      p.text(key+"kubernetes.mount", "<path>", &c.Kubernetes.Mount),
				"token_file": p.text(key+"kubernetes.token_file", "<file>", &c.Kubernetes.TokenFile),
			}.apply(l)
		}},
	}
}
