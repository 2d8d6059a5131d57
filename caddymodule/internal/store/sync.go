package store

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// SyncInterval is how often the store's owner should call Sync.
	SyncInterval = 200 * time.Millisecond
	// maxLag is how long the mirror is trusted without news from the database.
	maxLag = 5 * time.Second
)

// Ping reports whether the database answers and the mirror is current.
func (s *Store) Ping(ctx context.Context) error {
	var seq int64
	if err := s.queryRow(ctx, `SELECT seq FROM change_counter`, nil, &seq); err != nil {
		return err
	}
	return s.Current(time.Now())
}

// Current returns an Unavailable refusal while the mirror is so far behind that
// it may have missed a revocation.
func (s *Store) Current(now time.Time) error {
	if lag := now.Sub(*s.mirror.syncedAt.Load()); lag > maxLag {
		return classify(fmt.Errorf("out of reach for %s", lag.Round(time.Second)))
	}
	return nil
}

// Sync brings the mirror up to date with what any replica has written.
func (s *Store) Sync(ctx context.Context) error {
	m := s.mirror
	m.syncing.Lock()
	defer m.syncing.Unlock()
	start := time.Now()
	seq, keysSeq, err := s.readChanges(ctx)
	if err != nil {
		return err
	}
	// The failure must last until a restart. If Sync went on when the counter had caught
	// up again, it would miss all that was written meanwhile.
	if seq < m.seq {
		m.rewound = true
	}
	if m.rewound {
		return classify(errors.New("it has gone back in time, as after a restore: restart the gateway"))
	}
	if seq > m.seq {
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
	m.seq = seq
	m.keysSeq.Store(keysSeq)
	m.syncedAt.Store(&start)
	return nil
}

// load fills a new mirror. Users are left to be read on first use.
func (s *Store) load(ctx context.Context) error {
	seq, keysSeq, err := s.readChanges(ctx)
	if err != nil {
		return err
	}
	s.mirror.seq = seq
	s.mirror.keysSeq.Store(keysSeq)
	if err := s.loadRevocations(ctx, 0); err != nil {
		return err
	}
	return s.Sync(ctx)
}

func (s *Store) readChanges(ctx context.Context) (seq, keysSeq int64, err error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	err = s.follower.QueryRowContext(ctx, `SELECT seq, keys_seq FROM change_counter`).Scan(&seq, &keysSeq)
	return seq, keysSeq, classify(err)
}

func (s *Store) loadRevocations(ctx context.Context, after int64) error {
	return each(ctx, s.follower, (*revocation).fields, s.mirror.revoked.add,
		`SELECT id, expires_at FROM revocations WHERE seq > $1`, after)
}
