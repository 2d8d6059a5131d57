package store

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func claimed(t *testing.T, open opener, me Owner) *Store {
	t.Helper()
	s := open()
	expect.NoError(t, s.Claim(t.Context(), me))
	return s
}

func testARunningIssuerKeepsItsDatabase(t *testing.T, open opener) {
	first := claimed(t, open, Owner{"https://a.example", "one"})
	replica := claimed(t, open, Owner{"https://a.example", "two"})
	equal(t, "the replica's ID of the database", replica.ID(), first.ID())
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go func() {
		for ctx.Err() == nil {
			_ = replica.Sync(ctx)
			time.Sleep(SyncInterval)
		}
	}()
	// A replica of the owner defends it, also from the process that claimed it first.
	for _, process := range []string{"three", "one"} {
		err := open().Claim(ctx, Owner{"https://b.example", process})
		if err == nil || !strings.Contains(err.Error(), "in use by https://a.example") {
			t.Errorf("got %v, want the owner's name", err)
		}
	}
	expect.NoError(t, first.Sync(ctx))
}

func testASilentIssuerIsReplacedAndBarred(t *testing.T, open opener) {
	ctx := t.Context()
	frozen, reloading := claimed(t, open, Owner{"https://a.example", "one"}), claimed(t, open, Owner{"https://a.example", "two"})
	grant := addGrant(t, frozen, newGrant("kept"))
	renamed := claimed(t, open, Owner{"https://b.example", "two"})
	expect.NoError(t, errOf(renamed.Grant(ctx, grant.ID)))
	expect.NoError(t, reloading.Sync(ctx))
	wantBarred(t, frozen)

	expect.NoError(t, errOf(reloading.Reclaim(ctx)))
	expect.NoError(t, frozen.Sync(ctx))
	expect.NoError(t, errOf(frozen.Grant(ctx, grant.ID)))
}

func testANewerSchemaBarsARunningReplica(t *testing.T, open opener) {
	s := open()
	expect.NoError(t, s.exec(t.Context(), `INSERT INTO orglatch_schema (version_id, is_applied) VALUES (9999, TRUE)`))
	wantBarred(t, s)
}

func wantBarred(t *testing.T, s *Store) {
	t.Helper()
	ctx := t.Context()
	wantOutage(t, "Sync", s.Sync(ctx))
	wantOutage(t, "Current", s.Current(time.Now()))
	wantOutage(t, "Ping", s.Ping(ctx))
	wantOutage(t, "a read", errOf(s.Grant(ctx, "kept")))
	wantOutage(t, "a list", errOf(s.Keys(ctx)))
	wantOutage(t, "a write", s.RevokeToken(ctx, "jti", in(time.Hour)))
}
