package caddymodule

import (
	"context"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const sweepInterval = 5 * time.Minute

// startMaintenance starts the state's background work, which Destruct ends.
func (s *state) startMaintenance() {
	ctx, cancel := context.WithCancel(context.Background())
	s.cancel = cancel
	s.every(ctx, store.SyncInterval, "following the database", s.store.Sync)
	s.every(ctx, store.SyncInterval, "keeping the signing keys", func(ctx context.Context) error {
		if g := s.newest(); g != nil {
			return s.keyring.Maintain(ctx, time.Now(), g.plan.KeySchedule)
		}
		return nil
	})
	s.every(ctx, gate.WatchInterval, "watching streams", func(context.Context) error {
		s.streams.Watch(s.gateForStream)
		return nil
	})
	s.every(ctx, time.Minute, "recording when grants were used", s.store.SaveUse)
	s.every(ctx, sweepInterval, "deleting expired records", func(ctx context.Context) error {
		s.verified.Sweep(time.Now())
		return s.store.Sweep(ctx, time.Now())
	})
}

// every runs a job now and at each interval. It logs when the job starts to
// fail and when it recovers, not each attempt.
func (s *state) every(ctx context.Context, interval time.Duration, name string, job func(context.Context) error) {
	s.workers.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		failing := false
		for ctx.Err() == nil {
			err := job(ctx)
			if ctx.Err() != nil {
				return
			}
			switch {
			case err != nil && !failing:
				currentLog().Error(name+" fails, and will be tried again", zap.Error(err))
			case err == nil && failing:
				currentLog().Info(name + " works again")
			}
			failing = err != nil
			select {
			case <-ticker.C:
			case <-ctx.Done():
			}
		}
	})
}

// currentLog is looked up each time, since a reload replaces the logs.
func currentLog() *zap.Logger { return caddy.Log().Named("http.handlers.orglatch") }
