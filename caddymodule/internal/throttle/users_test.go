package throttle

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestUserLimiterRemembersABoundedNumberOfUsers(t *testing.T) {
	u := NewUserLimiter(1, time.Hour)
	const runaway = 1
	expect.NoError(t, u.Take(t.Context(), runaway))
	for id := range int64(2 * maxAddresses) {
		expect.NoError(t, u.Take(t.Context(), id+2))
		if id%1000 == 0 && u.Take(t.Context(), runaway) == nil {
			t.Fatal("a user who keeps sending was forgotten")
		}
	}
	expect.Equal(t, "users in memory", u.limiter.fullAt.Len(), maxAddresses)
}
