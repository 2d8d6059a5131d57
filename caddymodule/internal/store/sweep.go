package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// sweepMargin is how long a record is kept past its end. A clock that is wrong by
// less than this deletes nothing early, and revives no revoked token.
const sweepMargin = 24 * time.Hour

// SweepBehind deletes what has been expired for sweepMargin. It does not believe a
// clock that leaps ahead: the time that sweeps have reached moves on by at most twice
// elapsed, the caller's monotonic time since its last call. Twice, so that it catches
// up after the gateway has been off.
func (s *Store) SweepBehind(ctx context.Context, now time.Time, elapsed time.Duration) error {
	var reached time.Time
	err := s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		return tx.QueryRowContext(ctx, `UPDATE sweeps SET reached = CASE
			WHEN reached > $1 THEN reached
			WHEN reached > 0 AND reached + $2 < $1 THEN reached + $2
			ELSE $1 END RETURNING reached`, at(now), 2*elapsed.Milliseconds()).Scan(millis{&reached})
	})
	if err != nil {
		return err
	}
	if now.Before(reached) {
		reached = now
	}
	return s.Sweep(ctx, reached.Add(-sweepMargin))
}

// Sweep deletes what has expired by now.
func (s *Store) Sweep(ctx context.Context, now time.Time) error {
	s.mirror.revoked.sweep(now)
	return errors.Join(
		s.exec(ctx, `DELETE FROM tickets WHERE expires_at < $1`, at(now)),
		s.exec(ctx, `DELETE FROM codes WHERE expires_at < $1`, at(now.Add(-codeMemory))),
		s.exec(ctx, `DELETE FROM revocations WHERE expires_at < $1`, at(now)),
		s.exec(ctx, `DELETE FROM grants WHERE NOT `+liveAt(1), at(now)),
		s.exec(ctx, `DELETE FROM clients WHERE expires_at < $1`, at(now)),
		s.trim(ctx),
	)
}
