package store

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestARevocationIsKeptUntilItsLatestExpiry(t *testing.T) {
	now, set := time.Unix(1_800_000_000, 0), newRevokedSet()
	set.add(revocation{"long", now.Add(time.Hour)})
	set.add(revocation{"long", now})
	set.add(revocation{"short", now})
	held := func() []bool { return []bool{set.has("long"), set.has("short"), set.has("other")} }

	set.sweep(now)
	expect.Equal(t, "at the short one's expiry", held(), []bool{true, true, false})
	set.sweep(now.Add(time.Second))
	expect.Equal(t, "after it", held(), []bool{true, false, false})
}
