package caddymodule

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"time"
	"unicode/utf8"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
)

// secretsOpenTimeout leaves time to find an Azure credential or to unlock a keyring.
const secretsOpenTimeout = 30 * time.Second

// secretsPlace is a compiled secretsConfig. It must stay comparable.
type secretsPlace struct{ place secrets.Place }

// secretsPlace is given the issuer's own directory, whose name also keeps issuers
// apart in a keyring or a Vault.
func (b *compiler) secretsPlace(home string) secretsPlace {
	c, issuer := b.Secrets, filepath.Base(home)
	keyring := secrets.Keyring{Service: "orglatch/" + issuer}
	switch {
	case c == nil && runtime.GOOS == "windows": // File modes protect nothing there.
		return secretsPlace{keyring}
	case c == nil:
		return secretsPlace{secrets.Directory{Path: filepath.Join(home, "secrets")}}
	case countSet(c.File != nil, c.Keyring != nil, c.Vault != nil, c.Azure != nil) != 1:
		b.fail("secrets", "it needs exactly one of file, keyring, vault and azure: keep one, or leave secrets out for the default")
		return secretsPlace{}
	case c.File != nil:
		return secretsPlace{b.secretsDirectory(c.File)}
	case c.Vault != nil:
		return secretsPlace{b.vault(c.Vault, issuer)}
	case c.Azure != nil:
		return secretsPlace{b.azure(c.Azure)}
	}
	return secretsPlace{keyring}
}

func countSet(choices ...bool) (n int) {
	for _, set := range choices {
		if set {
			n++
		}
	}
	return n
}

func (b *compiler) secretsDirectory(c *fileSecretsConfig) (d secrets.Directory) {
	const key = "secrets.file.encryption_key"
	d.Path, _ = b.value("secrets.file.dir", c.Dir)
	d.EncryptionKey = b.optional(key, c.EncryptionKey)
	if n := utf8.RuneCountInString(d.EncryptionKey); n > 0 && n < secrets.MinKeyLength {
		b.fail(key, "it has %d characters and needs at least %d: make one with openssl rand -base64 32", n, secrets.MinKeyLength)
	}
	return d
}

func (b *compiler) azure(c *azureSecretsConfig) secrets.Azure {
	const key, example = "secrets.azure.url", "https://example.vault.azure.net"
	address, ok := b.address(key, c.URL, example)
	if ok && (address.Scheme != "https" || address.Path != "") {
		b.fail(key, "a Key Vault's URL is HTTPS and has no path: write one such as %s", example)
	}
	return secrets.Azure{URL: address.String()}
}

func (s secretsPlace) openSecrets() (secrets.Backend, error) {
	backend, err := s.open(secrets.ReadWrite)
	if err != nil {
		return nil, fmt.Errorf("opening the secrets store, %s: %w", s.place, err)
	}
	return backend, nil
}

// inspectSecrets opens the secrets store, of any kind, without changing it. Its name is fit to print.
func (s secretsPlace) inspectSecrets() (name string, _ secrets.Backend, _ error) {
	backend, err := s.open(secrets.ReadOnly)
	return s.place.String(), backend, err
}

func (s secretsPlace) open(mode secrets.Mode) (secrets.Backend, error) {
	ctx, cancel := context.WithTimeout(context.Background(), secretsOpenTimeout)
	defer cancel()
	return s.place.Open(ctx, mode)
}
