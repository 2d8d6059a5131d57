package secrets

import (
	"context"
	"time"
)

const (
	// The pauses double, and add up to about three seconds.
	lagRetries    = 6
	firstLagPause = 50 * time.Millisecond
)

// AwaitWrite is for reading a secret that is known to have been written: a store
// may serve reads from a copy that lags. It calls read until that reports that it
// is done, for a few seconds at most.
func AwaitWrite(ctx context.Context, read func() (done bool)) {
	for retry := 0; !read() && retry < lagRetries; retry++ {
		select {
		case <-time.After(firstLagPause << retry):
		case <-ctx.Done():
			return
		}
	}
}
