package store

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/packed"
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
	users   *packed.Cache[int64, access.Record]

	syncing  sync.Mutex // guards seq and rewound, and lets one Sync run at a time
	seq      int64
	rewound  bool
	keysSeq  atomic.Int64
	syncedAt atomic.Pointer[time.Time]
}

func newMirror() *mirror {
	return &mirror{revoked: newRevokedSet(), users: packed.New[int64](maxCachedUsers, cachedFields)}
}

// putUser keeps the newer of u and the cached copy.
func (m *mirror) putUser(u access.Record) {
	m.users.Put(u.ID, &u, func(cached *access.Record) bool { return u.Seq > cached.Seq })
}
