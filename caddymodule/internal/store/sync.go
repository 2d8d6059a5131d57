package store

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// Ping reports whether the database answers, is not read-only, and the mirror is current.
func (s *Store) Ping(ctx context.Context) error {
	if _, err := s.readStatus(ctx, s.reader); err != nil {
		return err
	}
	return s.Current(time.Now())
}

// Current returns an Unavailable refusal while the mirror is so far behind that
// it may have missed a revocation, or the database is no longer this replica's to use.
func (s *Store) Current(now time.Time) error {
	if err := s.checkBarred(); err != nil {
		return err
	}
	if lag := now.Sub(*s.mirror.syncedAt.Load()); lag > maxLag {
		return classify(fmt.Errorf("out of reach for %s", lag.Round(time.Second)))
	}
	return nil
}

// Sync brings the mirror up to date with what any replica has written.
func (s *Store) Sync(ctx context.Context) error {
	err := s.sync(ctx)
	if ctx.Err() == nil {
		s.outages.Report(err)
	}
	return err
}

func (s *Store) sync(ctx context.Context) error {
	m := s.mirror
	m.syncing.Lock()
	defer m.syncing.Unlock()
	start := time.Now()
	st, err := s.readStatus(ctx, s.follower)
	if err != nil {
		return err
	}
	s.noteClock(st.clock, start, time.Now())
	s.answerChallenge(ctx, st.ownership)
	// The failure must last until a restart. If Sync went on when the counter had caught
	// up again, it would miss all that was written meanwhile.
	if st.seq < m.seq {
		m.rewound = true
	}
	if m.rewound {
		return classify(errors.New("it has gone back in time, as after a restore: restart the gateway"))
	}
	if st.seq > m.seq {
		// Catching up after a long break may take more than one query's time.
		ctx, cancel := context.WithTimeout(ctx, 10*queryTimeout)
		defer cancel()
		if err := s.loadRevocations(ctx, m.seq); err != nil {
			return err
		}
		if err := each(ctx, s.follower, userFields, m.putUser, `SELECT `+userColumns+` FROM users WHERE seq > $1`, m.seq); err != nil {
			return err
		}
	}
	m.seq = st.seq
	m.keysSeq.Store(st.keysSeq)
	m.syncedAt.Store(&start)
	return nil
}

// load fills a new mirror. Users are left to be read on first use.
func (s *Store) load(ctx context.Context) error {
	if err := s.loadID(ctx); err != nil {
		return err
	}
	st, err := s.readStatus(ctx, s.follower)
	if err != nil {
		return err
	}
	s.mirror.seq = st.seq
	s.mirror.keysSeq.Store(st.keysSeq)
	if err := s.loadRevocations(ctx, 0); err != nil {
		return err
	}
	return s.Sync(ctx)
}

func (s *Store) loadRevocations(ctx context.Context, after int64) error {
	return each(ctx, s.follower, (*revocation).fields, s.mirror.revoked.add,
		`SELECT id, expires_at FROM revocations WHERE seq > $1`, after)
}
