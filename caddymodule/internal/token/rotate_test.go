package token

import (
	"errors"
	"os"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestKeysRotateOnScheduleAndSignNobodyOut(t *testing.T) {
	st, sec, _ := newStores(t)
	var replicas [2]*Keyring
	for i := range replicas {
		k, err := Open(t.Context(), st, sec)
		expect.NoError(t, err)
		replicas[i] = k
	}
	schedule, begun := Schedule{Every: 24 * time.Hour, LongestTTL: 8 * time.Hour}, time.Now()
	// at moves both replicas to a time, and returns the key that signs then and how many there are.
	at := func(passed time.Duration) (token, kid string, published int) {
		for range 2 {
			for _, k := range replicas {
				expect.NoError(t, errors.Join(k.Maintain(t.Context(), begun.Add(passed), schedule), st.Sync(t.Context())))
			}
		}
		token, err := replicas[0].Mint(accessClaims(), begun.Add(passed), time.Hour)
		expect.NoError(t, err)
		claims, err := replicas[1].Verify(token, issuer)
		expect.NoError(t, err)
		return token, claims.KeyID, len(replicas[1].current.Load().keys)
	}
	old, first, _ := at(0)
	for _, step := range []struct {
		passed     time.Duration
		firstSigns bool
		published  int
	}{
		{22 * time.Hour, true, 1}, {23 * time.Hour, true, 2}, {24 * time.Hour, false, 2}, {32 * time.Hour, false, 2}, {32*time.Hour + time.Minute, false, 1},
	} {
		_, kid, published := at(step.passed)
		_, err := replicas[1].Verify(old, issuer)
		if (kid == first) != step.firstSigns || published != step.published || (err == nil) != (step.passed <= 32*time.Hour) {
			t.Errorf("after %s: the first key signs: %t; %d published; its token: %v", step.passed, kid == first, published, err)
		}
		// A shorter life in a later config must not cut the old key's tokens short.
		schedule.LongestTTL = time.Minute
	}
	if err := sec.Get(t.Context(), "signing-key--"+first, new([]byte)); err == nil {
		t.Error("the spent key is still in the secrets store")
	}
}

func TestAFailedRotationRestsBeforeItIsTriedAgain(t *testing.T) {
	st, sec, dir := newStores(t)
	k, err := Open(t.Context(), st, sec)
	expect.NoError(t, err)
	schedule, due := Schedule{Every: time.Hour}, time.Now().Add(time.Hour)

	expect.NoError(t, os.Rename(dir, dir+".away"))
	expect.Equal(t, "fails without the secrets", k.Maintain(t.Context(), due, schedule) != nil, true)
	expect.NoError(t, os.Rename(dir+".away", dir))
	expect.Equal(t, "still fails a second later", k.Maintain(t.Context(), due.Add(time.Second), schedule) != nil, true)
	expect.NoError(t, k.Maintain(t.Context(), due.Add(time.Minute), schedule))
	expect.Equal(t, "keys", len(k.current.Load().keys), 2)
}
