package outage_test

import (
	"io"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/orglatch/orglatch/caddymodule/internal/outage"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestAnOutageIsLoggedOnceAtEachEndAndAFlappingOneSeldom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		core, logs := observer.New(zap.InfoLevel)
		var gauge atomic.Bool
		tracker := &outage.Tracker{Began: "down", Ended: "up", Log: func() *zap.Logger { return zap.New(core) }, SetFailing: gauge.Store}
		report := func(err error, times int) {
			for range times {
				tracker.Report(err)
				time.Sleep(time.Second)
			}
			synctest.Wait()
		}

		report(nil, 5)
		report(io.EOF, 100)
		expect.Equal(t, "the gauge in the outage", gauge.Load(), true)
		report(nil, 2)
		expect.Equal(t, "the gauge after it", gauge.Load(), false)
		var lines []string
		for _, entry := range logs.TakeAll() {
			lines = append(lines, entry.Level.String()+" "+entry.Message)
		}
		expect.Equal(t, "the log", lines, []string{"error down", "info up"})

		for range 100 {
			report(io.EOF, 1)
			report(nil, 10)
		}
		if logs.Len() > 8 {
			t.Errorf("100 short outages logged %d lines", logs.Len())
		}
	})
}
