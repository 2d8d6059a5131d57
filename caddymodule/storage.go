package caddymodule

import (
	"net/url"
	"path/filepath"
	"strings"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
)

const (
	storeUsage   = "sqlite <file>"
	secretsUsage = "file <dir>"
)

// storage says where one gateway's state lives. Configs with equal values share
// one state, so it must stay comparable.
type storage struct {
	issuer  string
	sqlite  string
	fileDir string
}

func (p positions) parseStore(l line, c *config) error {
	p["store"] = l.position
	if l.args[0] != "sqlite" {
		return l.errorf("unknown kind of store: write store %s", storeUsage)
	}
	c.Store = &storeConfig{SQLite: l.args[1]}
	return nil
}

func (p positions) parseSecrets(l line, c *config) error {
	p["secrets"] = l.position
	if l.args[0] != "file" || len(l.args) != 2 {
		return l.errorf("unknown kind of secrets store: write secrets %s", secretsUsage)
	}
	c.Secrets = &secretsConfig{File: &fileSecretsConfig{Dir: l.args[1]}}
	return options{}.apply(l)
}

func (b *compiler) storage(issuer *url.URL) storage {
	home := filepath.Join(caddy.AppDataDir(), "orglatch", strings.NewReplacer("://", "_", ":", "_", "[", "", "]", "").Replace(issuer.String()))
	s := storage{issuer: issuer.String(), sqlite: filepath.Join(home, "state.db"), fileDir: filepath.Join(home, "secrets")}
	if b.Store != nil {
		s.sqlite, _ = b.value("store.sqlite", b.Store.SQLite)
	}
	if b.Secrets != nil && b.Secrets.File != nil {
		s.fileDir, _ = b.value("secrets.file.dir", b.Secrets.File.Dir)
	}
	return s
}

func (s storage) openSecrets() (secrets.Backend, error) { return secrets.OpenFile(s.fileDir) }
