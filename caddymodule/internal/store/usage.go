package store

import (
	"context"
	"database/sql"
	"maps"
	"slices"
	"time"
)

// usageBatch keeps one transaction from holding up sign-ins and refreshes.
const usageBatch = 200

// NoteUse remembers a grant's use until the next SaveUse.
func (s *Store) NoteUse(grantID string, now time.Time) {
	s.usage.mu.Lock()
	defer s.usage.mu.Unlock()
	if s.usage.last == nil {
		s.usage.last = map[string]int64{}
	}
	s.usage.last[grantID] = now.UnixMilli()
}

// SaveUse writes the uses noted so far. They are for display, so those that
// cannot be written are dropped.
func (s *Store) SaveUse(ctx context.Context) error {
	s.usage.mu.Lock()
	last := s.usage.last
	s.usage.last = nil
	s.usage.mu.Unlock()
	// In order, a batch touches few pages of the index.
	for ids := range slices.Chunk(slices.Sorted(maps.Keys(last)), usageBatch) {
		err := s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
			// Revocations hold this row while they lock grants in any order. Taking it
			// first rules out a deadlock with them.
			if _, err := tx.ExecContext(ctx, `UPDATE change_counter SET seq = seq`); err != nil {
				return err
			}
			statement, err := tx.PrepareContext(ctx, `UPDATE grants SET used_at = $2 WHERE id = $1 AND used_at < $2`)
			if err != nil {
				return err
			}
			defer statement.Close()
			for _, id := range ids {
				if _, err := statement.ExecContext(ctx, id, last[id]); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
