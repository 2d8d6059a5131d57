package custody_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/internal/expect"
)

// hanging serves reads, while each write times out.
type hanging struct {
	secrets.Backend
	writes atomic.Int32
}

func (h *hanging) Put(context.Context, string, []byte) error {
	h.writes.Add(1)
	return context.DeadlineExceeded
}

func TestWritesThatHangDoNotHoldUpTheNewsOfUnsavedTokens(t *testing.T) {
	const users = 24
	f, ctx := start(t, time.Hour), t.Context()
	working, stuck := f.secrets.Backend, &hanging{Backend: f.secrets.Backend}
	for id := int64(1); id <= users; id++ {
		token := f.grant()
		f.secrets.Backend = working
		expect.NoError(t, f.Save(ctx, id, token, func(version int64) error { return f.noteVersion(ctx, id, version) }))
		f.secrets.Backend = stuck
		_, err := f.Replace(ctx, id, token.Access)
		expect.NoError(t, err)
	}

	var noted atomic.Int32
	f.NoteRefresh = func(context.Context, int64, int64) error { noted.Add(1); return nil }
	stuck.writes.Store(0)
	expect.Equal(t, "saving fails", f.SaveUnsaved(ctx) != nil, true)
	expect.Equal(t, "records renewed", noted.Load(), users)
	expect.Equal(t, "it waited for every write", stuck.writes.Load() == users, false)

	f.secrets.Backend = working
	noted.Store(0)
	expect.NoError(t, f.SaveUnsaved(ctx))
	expect.Equal(t, "tokens saved in the next round", noted.Load(), users)
}
