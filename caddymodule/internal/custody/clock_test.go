package custody_test

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
)

// hourBehind is the database as it looks to a replica whose clock is an hour ahead.
type hourBehind struct{ custody.Store }

func (hourBehind) ClockOffset() time.Duration { return -time.Hour }

func TestAWrongClockDoesNotTurnALaggingReadIntoASignOut(t *testing.T) {
	f := start(t, 0)
	f.signIn(0)
	expect.NoError(t, f.secrets.Delete(t.Context(), secretName))
	u, err := f.store.UpdateUser(t.Context(), userID, func(u *access.Record) {
		u.Proof.Token.SavedAt = time.Now().Add(-time.Hour).UnixMilli()
	})
	expect.NoError(t, err)

	skewed := f.replica()
	skewed.Store = hourBehind{f.store}
	_, err = skewed.Token(t.Context(), u)
	expect.Equal(t, "the cause", refusal.From(err).Cause, "token_unsaved")
}
