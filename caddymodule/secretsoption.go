package caddymodule

const secretsUsage = "file <dir>, secrets keyring, secrets vault <addr> or secrets azure <url>"

// secretsConfig has exactly one field set.
type secretsConfig struct {
	File *fileSecretsConfig `json:"file,omitempty"`
	// Keyring is the operating system's credential store.
	Keyring *struct{}           `json:"keyring,omitempty"`
	Vault   *vaultSecretsConfig `json:"vault,omitempty"`
	Azure   *azureSecretsConfig `json:"azure,omitempty"`
}

type fileSecretsConfig struct {
	Dir string `json:"dir"`
	// EncryptionKey, of 32 characters at least, encrypts the files.
	EncryptionKey string `json:"encryption_key,omitempty"`
}

// azureSecretsConfig is a Key Vault, reached with the default credential chain.
type azureSecretsConfig struct {
	URL string `json:"url"`
}

// parseSecrets reads one of these:
//
//	secrets file <dir> {
//		encryption_key <key>
//	}
//	secrets keyring
//	secrets vault <addr> { ... }
//	secrets azure <url>
func (p positions) parseSecrets(l line, c *config) error {
	p["secrets"], c.Secrets = l.position, &secretsConfig{}
	kind, where, known := l.args[0], l.args[len(l.args)-1], options{}
	switch kind {
	case "file":
		c.Secrets.File = &fileSecretsConfig{Dir: where}
		known["encryption_key"] = p.text("secrets.file.encryption_key", "<key>", &c.Secrets.File.EncryptionKey)
	case "keyring":
		c.Secrets.Keyring = &struct{}{}
	case "vault":
		c.Secrets.Vault = &vaultSecretsConfig{Address: where}
		known = p.vaultOptions(c.Secrets.Vault)
	case "azure":
		c.Secrets.Azure = &azureSecretsConfig{URL: where}
	default:
		return l.errorf("unknown kind of secrets store: write secrets %s", secretsUsage)
	}
	if (len(l.args) == 1) != (kind == "keyring") {
		return l.errorf("secrets %s has the wrong number of arguments: write secrets %s", kind, secretsUsage)
	}
	return known.apply(l)
}
