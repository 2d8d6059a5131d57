package secrets

import (
	"context"
	"sync/atomic"
	"testing"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/outage"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/fakevault"
)

func TestOutageIsLoggedOnceAtEachEnd(t *testing.T) {
	t.Parallel()
	fake, place := startVault(t, fakevault.Options{})
	log, lines := newLog()
	var failing atomic.Bool
	b := Watched(openPlace(t, place), &outage.Tracker{Began: "began", Ended: "ended", Log: log, SetFailing: failing.Store})

	wantAbsent(t, b, "name")
	left, cancel := context.WithCancel(t.Context())
	cancel()
	_, _ = b.Get(left, "name")
	expect.Equal(t, "lines after an absence, and a caller who left", lines.Len(), 0)

	fake.SetOutage(fakevault.Outages()["throttled"])
	wantOutageOfAll(t, b)
	expect.Equal(t, "failing", failing.Load(), true)
	fake.SetOutage(nil)
	wantAbsent(t, b, "name")
	await(t, "the outage ended", func() bool { return lines.FilterMessage("ended").Len() == 1 })
	expect.Equal(t, "errors, and all lines", []int{lines.FilterLevelExact(zap.ErrorLevel).Len(), lines.Len()}, []int{1, 2})
	expect.Equal(t, "failing", failing.Load(), false)
}
