package caddymodule

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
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

// inUse is a secret that says that these secrets have had a SQLite database.
const inUse = "database--in-use"

// refuseEmptiedDatabase catches the one kind of damage that SQLite takes for a
// new database: a file cut to nothing.
func (s storage) refuseEmptiedDatabase(ctx context.Context, sec *secrets.Store) error {
	if !s.isEmptyFile() {
		return nil
	}
	err := sec.Get(ctx, inUse, new(bool))
	if err == nil {
		return fmt.Errorf("the database %s is empty, but it has been in use. It was left as it is: restore it from a backup, or delete it to start afresh, which signs everybody out", s.sqlite)
	}
	if errors.Is(err, secrets.ErrNotFound) {
		return nil
	}
	return err
}

func (s storage) isEmptyFile() bool {
	info, err := os.Stat(s.sqlite)
	return err == nil && info.Size() == 0
}

func (s storage) markInUse(ctx context.Context, sec *secrets.Store) error {
	if s.sqlite == "" {
		return nil
	}
	err := sec.Get(ctx, inUse, new(bool))
	if errors.Is(err, secrets.ErrNotFound) {
		return sec.Put(ctx, inUse, true)
	}
	return err
}
