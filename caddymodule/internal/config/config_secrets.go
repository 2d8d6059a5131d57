package config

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

	Token string `json:"token,omitempty"`
	// TokenFile holds a token that an agent keeps fresh. It is read for each call.
	TokenFile string `json:"token_file,omitempty"`
	// Login can only be "none": no token is sent, for a proxy that adds one.
	Login      string            `json:"login,omitempty"`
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
