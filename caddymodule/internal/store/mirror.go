package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"hash/maphash"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unique"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// SyncInterval is how often the store's owner should call Sync.
	SyncInterval = 200 * time.Millisecond
	// maxLag is how long the mirror is trusted without news from the database.
	maxLag         = 5 * time.Second
	maxCachedUsers = 150_000
)

// mirror is the part of the database that requests read.
type mirror struct {
	mu sync.Mutex // guards revoked and users
	// revoked maps an ID's hash to the Unix second at which it no longer matters.
	// With no pointers it is small, and free for the garbage collector. A collision,
	// at odds of 1 in 10^14 per token, would refuse a token and never admit one.
	revoked map[uint64]int64
	seed    maphash.Seed
	users   *simplelru.LRU[int64, *User]

	syncing  sync.Mutex // guards seq and rewound, and lets one Sync run at a time
	seq      int64
	rewound  bool
	keysSeq  atomic.Int64
	syncedAt atomic.Pointer[time.Time]
}

func newMirror() *mirror {
	users, _ := simplelru.NewLRU[int64, *User](maxCachedUsers, nil) // Fails only for a size below 1.
	return &mirror{revoked: map[uint64]int64{}, seed: maphash.MakeSeed(), users: users}
}

// putUser keeps the newer of u and the cached copy. To save memory, it leaves out
// what no request reads, and shares the strings that users have in common.
func (m *mirror) putUser(u User) {
	u.Proof.AvatarURL, u.Proof.ETag, u.Proof.Facts = "", "", slices.Clone(u.Proof.Facts)
	u.Link = unique.Make(u.Link).Value()
	for i := range u.Proof.Facts {
		f := &u.Proof.Facts[i]
		f.ETag, f.Group, f.Standing = "", unique.Make(f.Group).Value(), unique.Make(f.Standing).Value()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if cached, ok := m.users.Get(u.ID); !ok || u.NewerThan(cached) {
		m.users.Add(u.ID, &u)
	}
}

func (m *mirror) putRevocations(all ...revocation) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, r := range all {
		key := maphash.String(m.seed, r.id)
		m.revoked[key] = max(m.revoked[key], r.expires.Unix())
	}
}

func (m *mirror) sweep(now time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.revoked, func(_ uint64, expires int64) bool { return expires < now.Unix() })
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
	// This lasts: once the counter had caught up, the rows that it passed would be missed.
	if m.rewound = m.rewound || seq < m.seq; m.rewound {
		return classify(errors.New("it has gone back in time, as after a restore: restart the gateway"))
	}
	if seq > m.seq {
		// Catching up after a long break may take more than one query's time.
		ctx, cancel := context.WithTimeout(ctx, 10*queryTimeout)
		defer cancel()
		if err := s.loadRevocations(ctx, m.seq); err != nil {
			return err
		}
		if err := each(ctx, s.follower, (*User).fields, m.putUser, `SELECT `+userColumns+` FROM users WHERE seq > $1`, m.seq); err != nil {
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
	err = s.follower.QueryRowContext(ctx, `SELECT seq, keys_seq FROM changes`).Scan(&seq, &keysSeq)
	return seq, keysSeq, classify(err)
}

func (s *Store) loadRevocations(ctx context.Context, after int64) error {
	return each(ctx, s.follower, (*revocation).fields, func(r revocation) { s.mirror.putRevocations(r) },
		`SELECT id, expires_at FROM revocations WHERE seq > $1`, after)
}

// nextSeq must be a transaction's first statement, so that all take their locks
// in one order.
func nextSeq(ctx context.Context, tx *sql.Tx) (seq int64, err error) {
	err = tx.QueryRowContext(ctx, `UPDATE changes SET seq = seq + 1 RETURNING seq`).Scan(&seq)
	return seq, err
}
