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
	check(t, errors.Join(errs[:]...))

	text, err := rings[0].Mint(accessClaims(), time.Now(), time.Minute)
	check(t, err)
	for _, k := range rings {
		c, err := k.Verify(text, issuer)
		check(t, err)
		equal(t, "trusted keys", []bool{k.Trusts(c.KeyID), k.Trusts("other")}, []bool{true, false})
		equal(t, "a MAC", k.MAC("purpose"), rings[0].MAC("purpose"))
	}
	files, err := os.ReadDir(dir)
	check(t, err)
	equal(t, "secrets, with the loser's erased", len(files), 2)
}

func TestUnreadableKeyIsNeverReplaced(t *testing.T) {
	f, ctx := start(t), t.Context()
	text, backend := f.mint(accessClaims()), f.secrets.Backend
	keys, err := f.store.Keys(ctx)
	check(t, err)
	for _, key := range keys {
		name := secretName(key)
		good, err := backend.Get(ctx, name)
		check(t, err)
		for _, damaged := range []string{"", "not JSON", `{"version":1,"value":"c2hvcnQ="}`, `{"version":99,"value":""}`} {
			if check(t, backend.Delete(ctx, name)); damaged != "" {
				check(t, backend.Put(ctx, name, []byte(damaged)))
			}
			if _, err := Open(ctx, f.store, f.secrets); err == nil || !strings.Contains(err.Error(), name) {
				t.Errorf("%s as %q: got error %v, want one that names the secret", name, damaged, err)
			}
			after, err := backend.Get(ctx, name)
			if !errors.Is(err, secrets.ErrNotFound) {
				check(t, err)
			}
			equal(t, name, string(after), damaged)
		}
		check(t, backend.Put(ctx, name, good))
	}
	after, err := f.store.Keys(ctx)
	check(t, err)
	equal(t, "the keys on record", after, keys)
	f.Keyring, err = Open(ctx, f.store, f.secrets)
	check(t, err)
	f.verify(text)
}

func TestTokenOfAKeyNotYetReadIsAnOutage(t *testing.T) {
	f := start(t)
	old := f.mint(accessClaims())
	check(t, f.store.AddKey(t.Context(), store.Key{Purpose: "signing", Generation: 2, ID: "next", ActiveFrom: now}))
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
	check(t, f.Ping(t.Context()))
	check(t, f.secrets.Delete(t.Context(), "signing-key--"+keyID))
	if f.Ping(t.Context()) == nil {
		t.Error("Ping passed without the signing key")
	}
}
