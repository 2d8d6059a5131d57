package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"time"
)

// A database serves one issuer at a time. Another issuer that wants it leaves a
// challenge, which any running replica of the owner answers at its next Sync. If none
// does, the site is taken to have been renamed. This compares no clocks, writes
// nothing while idle, and leaves no lock behind after a crash.

// ownership is the one row of that table.
type ownership struct {
	Owner
	// challenger is the Process that waits for an answer, or "".
	challenger string
}

// ID is a random name that the database keeps for life.
func (s *Store) ID() string { return s.id }

func (s *Store) loadID(ctx context.Context) error {
	err := s.queryRow(ctx, `SELECT database_id FROM ownership`, nil, &s.id)
	if err != nil || s.id != "" {
		return err
	}
	return s.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		return tx.QueryRowContext(ctx, `UPDATE ownership SET database_id = CASE WHEN database_id = '' THEN $1 ELSE database_id END
			RETURNING database_id`, rand.Text()).Scan(&s.id)
	})
}

// Claim makes the database me's, unless another issuer is running on it. Call it
// before Sync runs in the background. A change of issuer takes some seconds.
func (s *Store) Claim(ctx context.Context, me Owner) error {
	for {
		err := s.tryClaim(ctx, me)
		if err == nil {
			s.me = me
		}
		if !errors.Is(err, ErrConflict) {
			return err
		}
	}
}

// tryClaim returns ErrConflict if another gateway changed the row meanwhile.
func (s *Store) tryClaim(ctx context.Context, me Owner) error {
	found, err := s.readOwnership(ctx)
	if err != nil || found.Issuer == me.Issuer && found.challenger == "" {
		return err
	}
	if found.Issuer != "" && found.Issuer != me.Issuer {
		if err := s.challenge(ctx, found.Issuer, me.Process); err != nil {
			return err
		}
		found.challenger = me.Process
	}
	return s.execOnce(ctx, `UPDATE ownership SET issuer = $1, process = $2, challenger = '' WHERE issuer = $3 AND challenger = $4`,
		me.Issuer, me.Process, found.Issuer, found.challenger)
}

// challenge succeeds if the owner stays silent for maxLag, by when a replica that
// is merely cut off has stopped serving.
func (s *Store) challenge(ctx context.Context, owner, process string) error {
	if err := s.execOnce(ctx, `UPDATE ownership SET challenger = $1 WHERE issuer = $2`, process, owner); err != nil {
		return err
	}
	for start := time.Now(); time.Since(start) < maxLag; {
		time.Sleep(SyncInterval)
		found, err := s.readOwnership(ctx)
		switch {
		case err != nil:
			return err
		case found.Issuer != owner:
			return ErrConflict
		case found.challenger == "":
			return fmt.Errorf("it is in use by %s, and two issuers cannot share it: give each its own \"store\" and \"secrets\". To rename a site, first stop the other replicas that have the old name", owner)
		}
	}
	return nil
}

// Reclaim takes the database back from another config of this process, which has
// stopped or has failed to start. It reports whether there was anything to take back.
func (s *Store) Reclaim(ctx context.Context) (bool, error) {
	err := s.execOnce(ctx, `UPDATE ownership SET issuer = $1 WHERE process = $2 AND issuer <> $1`, s.me.Issuer, s.me.Process)
	if errors.Is(err, ErrConflict) {
		return false, nil
	}
	return err == nil, err
}

func (s *Store) readOwnership(ctx context.Context) (o ownership, err error) {
	err = s.queryRow(ctx, `SELECT issuer, process, challenger FROM ownership`, nil, &o.Issuer, &o.Process, &o.challenger)
	return o, err
}

// checkOwner fails if the database was taken over while this replica was out of touch.
func (s *Store) checkOwner(o ownership) error {
	if s.me.Issuer == "" || o.Issuer == s.me.Issuer || o.Process == s.me.Process {
		return nil
	}
	return fmt.Errorf("it now belongs to %s: stop this gateway, or give it its own \"store\" and \"secrets\"", o.Issuer)
}

func (s *Store) answerChallenge(ctx context.Context, o ownership) {
	if o.challenger != "" && o.challenger != s.me.Process {
		_ = s.exec(ctx, `UPDATE ownership SET challenger = '' WHERE issuer = $1`, s.me.Issuer) // The next Sync tries again.
	}
}
