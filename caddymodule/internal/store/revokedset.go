package store

import (
	"hash/maphash"
	"maps"
	"sync"
	"time"
)

type revocation struct {
	id      string
	expires time.Time
}

func (r *revocation) fields() []any { return []any{&r.id, millis{&r.expires}} }

// revokedSet holds the IDs of revoked tokens and grants.
//
// It keeps a 64-bit hash in the place of each ID. 100,000 of them then take 2.4 MB
// instead of 6.7 MB, with no pointers for the garbage collector to follow. At that
// size one ID in 10^14 collides, which refuses a good token and never admits a
// revoked one.
type revokedSet struct {
	seed maphash.Seed

	mu sync.Mutex // guards until
	// until is the Unix second after which an ID can be forgotten.
	until map[uint64]int64
}

func newRevokedSet() *revokedSet {
	return &revokedSet{seed: maphash.MakeSeed(), until: map[uint64]int64{}}
}

func (s *revokedSet) add(r revocation) {
	key := maphash.String(s.seed, r.id)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.until[key] = max(s.until[key], r.expires.Unix())
}

func (s *revokedSet) has(id string) bool {
	key := maphash.String(s.seed, id)
	s.mu.Lock()
	defer s.mu.Unlock()
	_, found := s.until[key]
	return found
}

func (s *revokedSet) sweep(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.until, func(_ uint64, until int64) bool { return until < now.Unix() })
}
