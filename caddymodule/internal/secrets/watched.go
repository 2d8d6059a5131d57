package secrets

import (
	"context"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/outage"
)

// Watched returns a Backend that tells tracker how each call to b went.
func Watched(b Backend, tracker *outage.Tracker) Backend { return watched{b, tracker} }

type watched struct {
	Backend
	tracker *outage.Tracker
}

func (w watched) Get(ctx context.Context, name string) ([]byte, error) {
	value, err := w.Backend.Get(ctx, name)
	return value, w.report(ctx, err)
}

func (w watched) Put(ctx context.Context, name string, value []byte) error {
	return w.report(ctx, w.Backend.Put(ctx, name, value))
}

func (w watched) Delete(ctx context.Context, name string) error {
	return w.report(ctx, w.Backend.Delete(ctx, name))
}

func (w watched) report(ctx context.Context, err error) error {
	switch {
	case errors.Is(ctx.Err(), context.Canceled): // A caller who left says nothing about the store.
	case errors.Is(err, ErrNotFound):
		w.tracker.Report(nil)
	default:
		w.tracker.Report(err)
	}
	return err
}
