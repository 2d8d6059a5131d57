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

// health answers /healthz and /readyz.
type health struct {
	stores *stores
	log    *zap.Logger

	// probe lets anonymous callers share one check, however many they are. It guards next.
	probe singleflight.Group
	next  time.Time
}

func (*health) alive(w http.ResponseWriter, _ *http.Request) {
	refusal.WriteJSON(w, http.StatusOK, map[string]string{"status": "ok"})
}

// ready leaves GitHub out: its outage is the same on every replica, and known
// users can be served meanwhile.
func (h *health) ready(w http.ResponseWriter, r *http.Request) {
	_, err, _ := h.probe.Do("", func() (any, error) {
		time.Sleep(time.Until(h.next))
		h.next = time.Now().Add(probeSpacing)
		checks, ctx := errgroup.WithContext(context.Background())
		checks.Go(func() error { return h.stores.store.Ping(ctx) })
		checks.Go(func() error { return h.stores.keyring.Ping(ctx) })
		err := checks.Wait()
		if err != nil {
			h.log.Warn("not ready", zap.Error(err))
		}
		return nil, err
	})
	if err != nil {
		refusal.Write(w, err)
		return
	}
	h.alive(w, r)
}
