package config

import (
	"net/url"
	"path/filepath"
	"runtime"
	"strings"
	"unicode/utf8"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

func (b *compiler) storage(issuer *url.URL) Storage {
	// The name also keeps issuers apart in a keyring or a Vault.
	name := strings.NewReplacer("://", "_", ":", "_", "[", "", "]", "").Replace(issuer.String())
	home := filepath.Join(caddy.AppDataDir(), "orglatch", name)
	s := Storage{Issuer: issuer.String(), Secrets: b.secretsPlace(home)}
	c := b.Store
	switch {
	case c == nil:
		s.SQLite = filepath.Join(home, "state.db")
		s.StoreName = s.SQLite
	case countSet(c.SQLite != "", c.Postgres != "") != 1:
		b.fail("store", "it needs exactly one place, which is not empty: write store %s", storeUsage)
	case c.SQLite != "":
		s.SQLite, _ = b.value("store.sqlite", c.SQLite)
		s.StoreName = s.SQLite
		if strings.Contains(s.SQLite, "://") {
			b.fail("store.sqlite", "this is a URL, not a file: write store %s", storeUsage)
		}
	default:
		s.Postgres, s.StoreName = b.postgres(c.Postgres)
	}
	return s
}

func (b *compiler) postgres(text string) (dsn, printable string) {
	dsn, ok := b.value("store.postgres", text)
	if !ok {
		return "", ""
	}
	printable, err := store.DescribePostgres(dsn)
	b.check("store.postgres", err)
	return dsn, printable
}

// secretsPlace is given the issuer's own directory.
func (b *compiler) secretsPlace(home string) secrets.Place {
	c := b.Secrets
	issuer := filepath.Base(home)
	keyring := secrets.Keyring{Service: "orglatch/" + issuer}
	switch {
	case c == nil && runtime.GOOS == "windows": // File modes protect nothing there.
		return keyring
	case c == nil:
		return secrets.Directory{Path: filepath.Join(home, "secrets")}
	case countSet(c.File != nil, c.Keyring != nil, c.Vault != nil, c.Azure != nil) != 1:
		b.fail("secrets", "it needs exactly one of file, keyring, vault and azure: keep one, or leave secrets out for the default")
		return nil
	case c.File != nil:
		return b.secretsDirectory(c.File)
	case c.Vault != nil:
		return b.vault(c.Vault, issuer)
	case c.Azure != nil:
		return b.azure(c.Azure)
	}
	return keyring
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
