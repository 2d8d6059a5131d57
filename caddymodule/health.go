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
	if _, err, _ := h.probe.Do("", h.check); err != nil {
		refusal.Write(w, err)
		return
	}
	h.alive(w, r)
}

// isReady answers a scrape from memory: one that waited for a store would time out,
// and lose every metric when they are needed most.
func (h *health) isReady() bool {
	if h.stores.checkFailed.Load() {
		h.probe.DoChan("", h.check) // For the next scrape, in case nobody asks /readyz again.
		return false
	}
	return h.stores.store.Current(time.Now()) == nil
}

// check asks both stores. It runs through probe.
func (h *health) check() (any, error) {
	time.Sleep(time.Until(h.next))
	h.next = time.Now().Add(probeSpacing)
	checks, ctx := errgroup.WithContext(context.Background())
	checks.Go(func() error { return h.stores.store.Ping(ctx) })
	checks.Go(func() error { return h.stores.keyring.Ping(ctx) })
	err := checks.Wait()
	h.stores.checkFailed.Store(err != nil)
	if err != nil {
		h.log.Warn("not ready", zap.Error(err))
	}
	return nil, err
}
