package caddymodule

import (
	"net/url"
	"path/filepath"
	"strings"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const storeUsage = "sqlite <file>, or store postgres <dsn>"

// storage says where one gateway's state lives. Configs with equal values share
// one state, so it must stay comparable.
type storage struct {
	issuer           string
	sqlite, postgres string
	// storeName is fit to print.
	storeName string
	secretsPlace
}

func (p positions) parseStore(l line, c *config) error {
	switch p["store"] = l.position; l.args[0] {
	case "sqlite":
		c.Store = &storeConfig{SQLite: l.args[1]}
	case "postgres":
		c.Store = &storeConfig{Postgres: l.args[1]}
	default:
		return l.errorf("unknown kind of store: write store %s", storeUsage)
	}
	return nil
}

func (b *compiler) storage(issuer *url.URL) storage {
	home := filepath.Join(caddy.AppDataDir(), "orglatch", strings.NewReplacer("://", "_", ":", "_", "[", "", "]", "").Replace(issuer.String()))
	s := storage{issuer: issuer.String(), secretsPlace: b.secretsPlace(home)}
	switch c := b.Store; {
	case c == nil:
		s.sqlite = filepath.Join(home, "state.db")
	case (c.SQLite == "") == (c.Postgres == ""):
		b.fail("store", "it needs exactly one place, which is not empty: write store %s", storeUsage)
	case c.SQLite != "":
		if s.sqlite, _ = b.value("store.sqlite", c.SQLite); strings.Contains(s.sqlite, "://") {
			b.fail("store.sqlite", "this is a URL, not a file: write store %s", storeUsage)
		}
	default:
		if dsn, ok := b.value("store.postgres", c.Postgres); ok {
			name, err := store.DescribePostgres(dsn)
			b.check("store.postgres", err)
			s.postgres, s.storeName = dsn, name
		}
		return s
	}
	s.storeName = s.sqlite
	return s
}

func (s storage) storeOptions() store.Options {
	return store.Options{SQLite: s.sqlite, Postgres: s.postgres}
}
