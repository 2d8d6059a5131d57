package caddymodule

import (
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const sweepInterval = 5 * time.Minute

// startMaintenance starts the state's background work, which Destruct ends.
func (s *state) startMaintenance() {
	ctx, cancel := context.WithCancel(context.Background())
	s.cancel = cancel
	s.every(ctx, store.SyncInterval, "following the database", s.store.Sync)
	s.every(ctx, store.SyncInterval, "keeping the signing keys", s.onNewest(func(ctx context.Context, g *gateway) error {
		return s.keyring.Maintain(ctx, s.store.Now(), g.plan.KeySchedule)
	}))
	s.every(ctx, gate.WatchInterval, "watching streams", func(context.Context) error {
		s.streams.Watch()
		return nil
	})
	s.every(ctx, membership.TickInterval, "watching the clock", s.onNewest(func(ctx context.Context, g *gateway) error {
		return g.members.Tick(ctx)
	}))
	s.every(ctx, custody.SaveInterval, "saving refreshed GitHub tokens", s.onNewest(func(ctx context.Context, g *gateway) error {
		return g.custody.SaveUnsaved(ctx)
	}))
	s.every(ctx, time.Minute, "recording when grants were used", s.store.SaveUse)
	s.every(ctx, time.Second, "comparing clocks", s.compareClocks)
	sweptAt := time.Now()
	s.every(ctx, sweepInterval, "deleting expired records", func(ctx context.Context) error {
		s.verified.Sweep(s.store.Now())
		elapsed := time.Since(sweptAt)
		sweptAt = time.Now()
		return s.store.SweepBehind(ctx, s.store.Now(), elapsed)
	})
}

func (s *state) compareClocks(context.Context) error {
	if offset := s.store.ClockOffset(); offset != 0 {
		return fmt.Errorf("this host's clock and the database's differ by %s: synchronize them", offset.Abs().Round(time.Second))
	}
	return nil
}

// onNewest makes a job that needs a config, and does nothing while there is none.
func (s *state) onNewest(job func(context.Context, *gateway) error) func(context.Context) error {
	return func(ctx context.Context) error {
		if g := s.newest(); g != nil {
			return job(ctx, g)
		}
		return nil
	}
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
			if store.IsDown(err) {
				err = nil // The store logs its own outage, once for all jobs.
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
