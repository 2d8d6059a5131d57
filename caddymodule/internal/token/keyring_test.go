package token

import (
	"errors"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestReplicasThatStartTogetherAgreeOnTheKeys(t *testing.T) {
	st, sec, dir := newStores(t)
	var (
		rings    [3]*Keyring
		errs     [3]error
		starting sync.WaitGroup
	)
	for i := range 2 {
		starting.Go(func() { rings[i], errs[i] = Open(t.Context(), st, sec) })
	}
	starting.Wait()
	rings[2], errs[2] = Open(t.Context(), st, sec) // A restart.
	expect.NoError(t, errors.Join(errs[:]...))

	text, err := rings[0].Mint(accessClaims(), time.Now(), time.Minute)
	expect.NoError(t, err)
	for _, k := range rings {
		c, err := k.Verify(text, issuer)
		expect.NoError(t, err)
		expect.Equal(t, "trusted keys", []bool{k.Trusts(c.KeyID), k.Trusts("other")}, []bool{true, false})
		expect.Equal(t, "a MAC", k.MAC("purpose"), rings[0].MAC("purpose"))
	}
	files, err := os.ReadDir(dir)
	expect.NoError(t, err)
	expect.Equal(t, "secrets, with the loser's erased", len(files), 2)
}

func TestUnreadableKeyIsNeverReplaced(t *testing.T) {
	f, ctx := start(t), t.Context()
	text, backend := f.mint(accessClaims()), f.secrets.Backend
	keys, err := f.store.Keys(ctx)
	expect.NoError(t, err)
	for _, key := range keys {
		name := secretName(key)
		good, err := backend.Get(ctx, name)
		expect.NoError(t, err)
		for _, damaged := range []string{"", "not JSON", `{"version":1,"value":"c2hvcnQ="}`, `{"version":99,"value":""}`} {
			if expect.NoError(t, backend.Delete(ctx, name)); damaged != "" {
				expect.NoError(t, backend.Put(ctx, name, []byte(damaged)))
			}
			if _, err := Open(ctx, f.store, f.secrets); err == nil || !strings.Contains(err.Error(), name) {
				t.Errorf("%s as %q: got error %v, want one that names the secret", name, damaged, err)
			}
			after, err := backend.Get(ctx, name)
			if !errors.Is(err, secrets.ErrNotFound) {
				expect.NoError(t, err)
			}
			expect.Equal(t, name, string(after), damaged)
		}
		expect.NoError(t, backend.Put(ctx, name, good))
	}
	after, err := f.store.Keys(ctx)
	expect.NoError(t, err)
	expect.Equal(t, "the keys on record", after, keys)
	f.Keyring, err = Open(ctx, f.store, f.secrets)
	expect.NoError(t, err)
	f.verify(text)
}

func TestTokenOfAKeyNotYetReadIsAnOutage(t *testing.T) {
	f := start(t)
	old := f.mint(accessClaims())
	expect.NoError(t, f.store.AddKey(t.Context(), store.Key{Purpose: "signing", Generation: 2, ID: "next", ActiveFrom: now}))
	if f.reload(t.Context()) == nil {
		t.Fatal("a key without material was loaded")
	}
	f.verify(old)
	_, err := f.Verify(f.forge(object{"kid": "next"}, nil), issuer)
	if errors.Is(err, ErrNotOurs) || !refusal.Is(err, refusal.Unavailable) {
		t.Errorf("got error %v, want an outage, so that the client keeps its token", err)
	}
}

func TestPingNoticesALostKey(t *testing.T) {
	f := start(t)
	expect.NoError(t, f.Ping(t.Context()))
	expect.NoError(t, f.secrets.Delete(t.Context(), "signing-key--"+keyID))
	if f.Ping(t.Context()) == nil {
		t.Error("Ping passed without the signing key")
	}
}
