package caddymodule

import (
	"path/filepath"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
)

const secretsUsage = "file <dir>"

// secretsConfig has exactly one field set.
type secretsConfig struct {
	File *fileSecretsConfig `json:"file,omitempty"`
}

type fileSecretsConfig struct {
	Dir string `json:"dir"`
}

// secretsPlace is a compiled secretsConfig. It must stay comparable.
type secretsPlace struct {
	fileDir string
}

func (p positions) parseSecrets(l line, c *config) error {
	p["secrets"] = l.position
	if l.args[0] != "file" || len(l.args) != 2 {
		return l.errorf("unknown kind of secrets store: write secrets %s", secretsUsage)
	}
	c.Secrets = &secretsConfig{File: &fileSecretsConfig{Dir: l.args[1]}}
	return options{}.apply(l)
}

// secretsPlace puts the default in home.
func (b *compiler) secretsPlace(home string) secretsPlace {
	s := secretsPlace{fileDir: filepath.Join(home, "secrets")}
	if b.Secrets != nil && b.Secrets.File != nil {
		s.fileDir, _ = b.value("secrets.file.dir", b.Secrets.File.Dir)
	}
	return s
}

func (s secretsPlace) openSecrets() (secrets.Backend, error) { return secrets.OpenFile(s.fileDir) }
