package membership

import (
	"context"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// sweepLease stays with one replica for as long as that renews it, since the ETags
// that make an unchanged roster free hold only for that replica's token.
var sweepLease = store.Ticket{Kind: store.Lease, ID: "sweep"}

func (s *Service) sweepInterval() time.Duration { return max(s.opts.Recheck, time.Second) }

// claimSweepLease takes or renews the lease. Another replica may slip in between the
// two steps, which costs one sweep its ETags and nothing more.
func (s *Service) claimSweepLease(ctx context.Context) bool {
	s.releaseSweepLease(ctx)
	return s.opts.Store.ClaimTicket(ctx, sweepLease, s.opts.Memory.sweeper, time.Now().Add(2*s.sweepInterval())) == nil
}

func (s *Service) releaseSweepLease(ctx context.Context) {
	_ = s.opts.Store.ReleaseTicket(ctx, sweepLease, s.opts.Memory.sweeper) // It lapses by itself.
}
