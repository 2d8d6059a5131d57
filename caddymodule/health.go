package caddymodule

import (
	"context"
	"net/http"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// probeSpacing bounds the load that /readyz can put on the stores and the log.
const probeSpacing = 200 * time.Millisecond

type health struct {
	// probe lets anonymous callers share one check, however many they are. It guards next.
	probe singleflight.Group
	next  time.Time
	log   *zap.Logger
}

func (*gateway) alive(w http.ResponseWriter, _ *http.Request) {
	refusal.WriteJSON(w, http.StatusOK, map[string]string{"status": "ok"})
}

// ready leaves GitHub out: its outage is the same on every replica, and known
// users can be served meanwhile.
func (g *gateway) ready(w http.ResponseWriter, r *http.Request) {
	_, err, _ := g.health.probe.Do("", func() (any, error) {
		time.Sleep(time.Until(g.health.next))
		g.health.next = time.Now().Add(probeSpacing)
		checks, ctx := errgroup.WithContext(context.Background())
		checks.Go(func() error { return g.state.store.Ping(ctx) })
		checks.Go(func() error { return g.state.keyring.Ping(ctx) })
		err := checks.Wait()
		if err != nil {
			g.health.log.Warn("not ready", zap.Error(err))
		}
		return nil, err
	})
	if err != nil {
		refusal.Write(w, err)
		return
	}
	g.alive(w, r)
}
