package caddymodule

import (
	"net/url"
	"path/filepath"
	"strings"

	"github.com/caddyserver/caddy/v2"
)

const storeUsage = "sqlite <file>"

// storage says where one gateway's state lives. Configs with equal values share
// one state, so it must stay comparable.
type storage struct {
	issuer string
	sqlite string
	secretsPlace
}

func (p positions) parseStore(l line, c *config) error {
	p["store"] = l.position
	if l.args[0] != "sqlite" {
		return l.errorf("unknown kind of store: write store %s", storeUsage)
	}
	c.Store = &storeConfig{SQLite: l.args[1]}
	return nil
}

func (b *compiler) storage(issuer *url.URL) storage {
	home := filepath.Join(caddy.AppDataDir(), "orglatch", strings.NewReplacer("://", "_", ":", "_", "[", "", "]", "").Replace(issuer.String()))
	s := storage{issuer: issuer.String(), sqlite: filepath.Join(home, "state.db"), secretsPlace: b.secretsPlace(home)}
	if b.Store != nil {
		s.sqlite, _ = b.value("store.sqlite", b.Store.SQLite)
	}
	return s
}
