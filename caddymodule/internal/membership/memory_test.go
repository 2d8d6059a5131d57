package membership_test

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// memoryStore is the database and the secrets store, without a disk.
type memoryStore struct {
	mu       sync.Mutex
	seq      int64
	users    map[int64]access.Record
	grants   map[string]store.Grant
	bindings map[string]int64
	leases   map[store.Ticket]lease
	secrets  map[string][]byte
	readOnly bool
	// hostAhead is how far the replica's clock is ahead of the database's.
	hostAhead atomic.Int64
}

type lease struct {
	holder  any
	expires time.Time
}

func newMemoryStore() *memoryStore {
	return &memoryStore{users: map[int64]access.Record{}, grants: map[string]store.Grant{}, bindings: map[string]int64{},
		leases: map[store.Ticket]lease{}, secrets: map[string][]byte{}}
}

func (m *memoryStore) ClockOffset() time.Duration { return -time.Duration(m.hostAhead.Load()) }

func (m *memoryStore) locked(work func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	work()
}

func (m *memoryStore) User(ctx context.Context, id int64) (*access.Record, error) {
	return m.ReloadUser(ctx, id)
}

func (m *memoryStore) ReloadUser(_ context.Context, id int64) (*access.Record, error) {
	var u access.Record
	m.locked(func() { u = m.users[id] })
	u.ID = id
	return &u, nil
}

func (m *memoryStore) UpdateUser(_ context.Context, id int64, change func(*access.Record)) (*access.Record, error) {
	var u access.Record
	m.locked(func() {
		u = m.users[id]
		u.ID = id
		change(&u)
		m.seq++
		u.Seq = m.seq
		m.users[id] = u
	})
	return &u, nil
}

func (m *memoryStore) EachUser(_ context.Context, afterSeq int64, use func(access.Record)) error {
	var all []access.Record
	m.locked(func() { all = slices.Collect(maps.Values(m.users)) })
	for _, u := range all {
		if u.Seq > afterSeq {
			use(u)
		}
	}
	return nil
}

func (m *memoryStore) FindUsers(ctx context.Context, login string) (found []access.Record, _ error) {
	err := m.EachUser(ctx, 0, func(u access.Record) {
		if strings.EqualFold(u.Proof.Login, login) {
			found = append(found, u)
		}
	})
	return found, err
}

func (m *memoryStore) RevokeGrants(_ context.Context, f store.Filter) (ended []store.Grant, _ error) {
	m.locked(func() {
		for id, g := range m.grants {
			if g.UserID == f.UserID && (f.Resource == "" || g.Resource == f.Resource) {
				ended = append(ended, g)
				delete(m.grants, id)
			}
		}
	})
	return ended, nil
}

func (m *memoryStore) Binding(_ context.Context, name string) (id int64, _ error) {
	m.locked(func() { id = m.bindings[name] })
	if id == 0 {
		return 0, store.ErrNotFound
	}
	return id, nil
}

func (m *memoryStore) Bind(_ context.Context, name string, id int64) (int64, error) {
	m.locked(func() {
		id = cmp.Or(m.bindings[name], id)
		m.bindings[name] = id
	})
	return id, nil
}

func (m *memoryStore) ClaimTicket(_ context.Context, t store.Ticket, holder any, expires time.Time) (err error) {
	m.locked(func() {
		if time.Now().Before(m.leases[t].expires) {
			err = store.ErrConflict
		} else {
			m.leases[t] = lease{holder, expires}
		}
	})
	return err
}

func (m *memoryStore) ReleaseTicket(_ context.Context, t store.Ticket, holder any) error {
	m.locked(func() {
		if m.leases[t].holder == holder {
			delete(m.leases, t)
		}
	})
	return nil
}

func (m *memoryStore) Get(_ context.Context, name string) (value []byte, _ error) {
	m.locked(func() { value = m.secrets[name] })
	if value == nil {
		return nil, secrets.ErrNotFound
	}
	return value, nil
}

func (m *memoryStore) Put(_ context.Context, name string, value []byte) (err error) {
	m.locked(func() {
		if m.readOnly {
			err = errors.New("read-only")
		} else {
			m.secrets[name] = value
		}
	})
	return err
}

func (m *memoryStore) Delete(ctx context.Context, name string) error { return m.Put(ctx, name, nil) }

func (*memoryStore) Close() error { return nil }
