package store

import (
	"context"
	"database/sql"
	"time"
)

// Key announces a key of the gateway, whose material is in the secrets store.
type Key struct {
	Purpose string
	// Generation counts the keys of one purpose.
	Generation int64
	ID         string
	ActiveFrom time.Time
	// LongestTTL is the longest life of a token that it may have signed.
	LongestTTL time.Duration
}

func (k *Key) fields() []any {
	return []any{&k.Purpose, &k.Generation, &k.ID, millis{&k.ActiveFrom}, &k.LongestTTL}
}

// Keys lists every key, oldest first.
func (s *Store) Keys(ctx context.Context) ([]Key, error) {
	return list(ctx, s, (*Key).fields, `SELECT purpose, generation, id, active_from, longest_ttl FROM gateway_keys ORDER BY generation`)
}

// KeysVersion changes, after a Sync, whenever a key was added or deleted.
func (s *Store) KeysVersion() int64 { return s.mirror.keysSeq.Load() }

// AddKey adds k and deletes the keys with the IDs in replaced. Of replicas that
// add the same generation one wins; the rest get ErrConflict.
func (s *Store) AddKey(ctx context.Context, k Key, replaced ...string) error {
	return s.changeKeys(ctx, replaced, func(ctx context.Context, tx *sql.Tx) error {
		return changed(tx.ExecContext(ctx, `INSERT INTO gateway_keys (purpose, generation, id, active_from, longest_ttl)
			VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING`, k.fields()...))
	})
}

// DeleteKeys deletes the keys with these IDs.
func (s *Store) DeleteKeys(ctx context.Context, ids ...string) error {
	return s.changeKeys(ctx, ids, func(context.Context, *sql.Tx) error { return nil })
}

// RaiseKeyTTL notes that a key may sign tokens that live for ttl.
func (s *Store) RaiseKeyTTL(ctx context.Context, id string, ttl time.Duration) error {
	return s.exec(ctx, `UPDATE gateway_keys SET longest_ttl = $2 WHERE id = $1 AND longest_ttl < $2`, id, int64(ttl))
}

func (s *Store) changeKeys(ctx context.Context, deleted []string, first func(context.Context, *sql.Tx) error) error {
	return s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, `UPDATE change_counter SET keys_seq = keys_seq + 1`); err != nil {
			return err
		}
		if err := first(ctx, tx); err != nil {
			return err
		}
		for _, id := range deleted {
			if _, err := tx.ExecContext(ctx, `DELETE FROM gateway_keys WHERE id = $1`, id); err != nil {
				return err
			}
		}
		return nil
	})
}
