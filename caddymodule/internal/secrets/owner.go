package secrets

import (
	"context"
	"errors"
	"fmt"
)

const ownerName = "store--owner"

// Owner says whose secrets these are. A secrets store has no locks, so it cannot tell
// whether its owner still runs. It goes with its database, which can.
type Owner struct {
	Issuer     string `json:"issuer"`
	DatabaseID string `json:"database_id"`
	// Database and Secrets say where the two stores were.
	Database string `json:"database"`
	Secrets  string `json:"secrets"`
}

// yieldsTo reports whether next is the same site, perhaps under a new name.
func (o Owner) yieldsTo(next Owner) bool {
	// The original of a copied database may still be running on these secrets.
	copied := o.Database != next.Database && o.Secrets == next.Secrets
	return o.Issuer == next.Issuer || o.DatabaseID == next.DatabaseID && !copied
}

// CheckOwner fails if the secrets are another site's. It only reads.
func (s *Store) CheckOwner(ctx context.Context, me Owner) error {
	_, err := s.readOwner(ctx, me)
	return err
}

// Claim records me as the owner, unless the secrets are another site's.
func (s *Store) Claim(ctx context.Context, me Owner) error {
	found, err := s.readOwner(ctx, me)
	if err != nil || found == me {
		return err
	}
	return s.Put(ctx, ownerName, me)
}

// Reclaim is Claim for secrets that another config has claimed a moment ago. It
// always writes, since a read that lags would still show me as their owner.
func (s *Store) Reclaim(ctx context.Context, me Owner) error {
	if err := s.CheckOwner(ctx, me); err != nil {
		return err
	}
	return s.Put(ctx, ownerName, me)
}

func (s *Store) readOwner(ctx context.Context, me Owner) (Owner, error) {
	var found Owner
	err := s.Get(ctx, ownerName, &found)
	if errors.Is(err, ErrNotFound) {
		return Owner{}, nil
	}
	if err == nil && !found.yieldsTo(me) {
		err = fmt.Errorf("the secrets store, %s, belongs to %s, and two issuers cannot share it: give %s its own \"secrets\". If that site was renamed, name its database (%s) in \"store\". If it is gone for good, delete the secret %s",
			me.Secrets, found.Issuer, me.Issuer, found.Database, ownerName)
	}
	return found, err
}
