package caddymodule

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// thisProcess tells this process from the others that use a database.
var thisProcess = rand.Text()

// claims keeps the issuers of one config out of each other's stores. The stores
// themselves keep other processes out.
type claims struct {
	mu sync.Mutex // guards issuers
	// issuers has an entry for each store, under every name that is known for it.
	issuers map[any]string
}

// addPlaces compares the stores as the config writes them, so "validate" can refuse.
func (c *claims) addPlaces(where config.Storage) error {
	if err := c.add(where.SQLite+where.Postgres, where.Issuer, where.StoreName); err != nil {
		return err
	}
	return c.add(where.Secrets, where.Issuer, where.Secrets.String())
}

func (c *claims) add(key any, issuer, storeName string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if other, taken := c.issuers[key]; taken && other != issuer {
		return fmt.Errorf("%s and %s both use %s, and two issuers cannot share it: give each its own \"store\" and \"secrets\"", other, issuer, storeName)
	}
	if c.issuers == nil {
		c.issuers = map[any]string{}
	}
	c.issuers[key] = issuer
	return nil
}

// claim makes both stores this issuer's. It changes neither if one is in other hands.
func claim(ctx context.Context, database *store.Store, sec *secrets.Store, me secrets.Owner) error {
	if err := sec.CheckOwner(ctx, me); err != nil {
		return err
	}
	if err := database.Claim(ctx, store.Owner{Issuer: me.Issuer, Process: thisProcess}); err != nil {
		return fmt.Errorf("opening %s: %w", me.Database, err)
	}
	return sec.Claim(ctx, me)
}

// reclaim undoes a change of name by a config that then failed to load.
func reclaim(database *store.Store, sec *secrets.Store, me secrets.Owner) {
	ctx := context.Background()
	changed, err := database.Reclaim(ctx)
	if changed {
		err = sec.Reclaim(ctx, me)
	}
	if err != nil {
		currentLog().Warn("the stores may still bear the issuer of a config that is not running, until the next restart", zap.Error(err))
	}
}
