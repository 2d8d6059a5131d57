package store

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unique"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

const (
	// SyncInterval is how often the store's owner should call Sync.
	SyncInterval = 200 * time.Millisecond
	// maxLag is how long the mirror is trusted without news from the database.
	maxLag = 5 * time.Second
)

const maxCachedUsers = 150_000

// mirror is the part of the database that requests read.
type mirror struct {
	revoked *revokedSet

	mu    sync.Mutex // guards users
	users *simplelru.LRU[int64, *access.Record]

	syncing  sync.Mutex // guards seq and rewound, and lets one Sync run at a time
	seq      int64
	rewound  bool
	keysSeq  atomic.Int64
	syncedAt atomic.Pointer[time.Time]
}

func newMirror() *mirror {
	users, _ := simplelru.NewLRU[int64, *access.Record](maxCachedUsers, nil) // Fails only for a size below 1.
	return &mirror{revoked: newRevokedSet(), users: users}
}

// putUser keeps the newer of u and the cached copy. To save memory, it leaves out
// what no request reads, and shares the strings that users have in common. With the
// same care for cached tokens and revocations, that brings the cost of 10,000 users
// from 69 MB down to 33 MB.
func (m *mirror) putUser(u access.Record) {
	u.Proof.AvatarURL, u.Proof.ETag, u.Proof.Facts = "", "", slices.Clone(u.Proof.Facts)
	u.Link, u.Proof.Token.Scopes = unique.Make(u.Link).Value(), unique.Make(u.Proof.Token.Scopes).Value()
	for i := range u.Proof.Facts {
		f := &u.Proof.Facts[i]
		f.ETag, f.Group, f.Standing = "", unique.Make(f.Group).Value(), unique.Make(f.Standing).Value()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if cached, ok := m.users.Get(u.ID); !ok || u.Seq > cached.Seq {
		m.users.Add(u.ID, &u)
	}
}
