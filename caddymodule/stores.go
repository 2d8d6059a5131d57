package caddymodule

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/outage"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const openTimeout = 2 * time.Minute

// stores is the open database and secrets store, with the keys that they hold.
type stores struct {
	store   *store.Store
	secrets *secrets.Store
	keyring *token.Keyring
	// owner is who has claimed both.
	owner secrets.Owner
	// checkFailed is the result of the latest check of readiness.
	checkFailed atomic.Bool
}

func openStores(where config.Storage, metrics *audit.Metrics) (*stores, error) {
	ctx, cancel := context.WithTimeout(context.Background(), openTimeout)
	defer cancel()
	backend, err := openSecrets(ctx, where.Secrets)
	if err != nil {
		return nil, err
	}
	s := &stores{secrets: &secrets.Store{Backend: watchSecrets(backend, metrics), Observe: metrics.SecretsCall}}
	if err := s.openDatabase(ctx, where, metrics); err != nil {
		return nil, errors.Join(err, backend.Close())
	}
	s.owner = secrets.Owner{Issuer: where.Issuer, DatabaseID: s.store.ID(), Database: where.StoreName, Secrets: where.Secrets.String()}
	if err := claim(ctx, s.store, s.secrets, s.owner); err != nil {
		return nil, errors.Join(refusal.Cause(err), s.close())
	}
	if err := s.openKeyring(ctx, where); err != nil {
		return nil, errors.Join(refusal.Cause(err), s.close())
	}
	return s, nil
}

func openSecrets(ctx context.Context, place secrets.Place) (secrets.Backend, error) {
	ctx, cancel := context.WithTimeout(ctx, config.SecretsOpenTimeout)
	defer cancel()
	backend, err := secrets.WithLog(place, currentLog).Open(ctx, secrets.ReadWrite)
	if err != nil {
		return nil, fmt.Errorf("opening the secrets store, %s: %w", place, err)
	}
	return backend, nil
}

func (s *stores) openDatabase(ctx context.Context, where config.Storage, metrics *audit.Metrics) (err error) {
	if err := refuseEmptiedDatabase(ctx, where.SQLite, s.secrets); err != nil {
		return err
	}
	opts := where.StoreOptions()
	opts.Observe = metrics.StoreCall
	opts.Outages = &outage.Tracker{
		Began: "the database cannot be used. Callers get 503 and keep their tokens",
		Ended: "the database can be used again",
		Log:   currentLog, SetFailing: metrics.Failing("store"),
	}
	s.store, err = store.Open(ctx, opts)
	return err
}

func (s *stores) openKeyring(ctx context.Context, where config.Storage) (err error) {
	s.keyring, err = token.Open(ctx, s.store, s.secrets)
	if err != nil {
		return err
	}
	if where.SQLite != "" {
		if err := markInUse(ctx, s.secrets); err != nil {
			return err
		}
	}
	// Of two issuers that found the secrets unclaimed at the same moment, the later has won.
	if err := s.secrets.CheckOwner(ctx, s.owner); err != nil {
		return err
	}
	// Making keys can take longer than the store's copy in memory is trusted.
	return s.store.Sync(ctx)
}

func (s *stores) close() error { return errors.Join(s.store.Close(), s.secrets.Backend.Close()) }
