package membership

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

const (
	// TickInterval is how often Tick should be called.
	TickInterval = time.Second
	// scanInterval is how often the records that changed are searched for dates in
	// the future, which a replica with another clock may have written.
	scanInterval = 15 * time.Second
)

// clockWatch notices when the wall clock is set back, by comparing it with the
// monotonic one. Only Tick uses it.
type clockWatch struct {
	// lastTick is on the monotonic clock, and lastWall in Unix milliseconds.
	lastTick time.Time
	lastWall int64
	// steppedBack is the step that the records have yet to be corrected for.
	steppedBack time.Duration
	scannedAt   time.Time
	scannedSeq  int64
}

func sameDates(a, b *access.Proof) bool { return a.At == b.At && slices.Equal(a.Facts, b.Facts) }

// Tick applies TimePassed to the records that it changes. Call it from one goroutine.
func (s *Service) Tick(ctx context.Context) error {
	c, now := &s.opts.Memory.clock, s.now()
	if !c.lastTick.IsZero() {
		step := time.Since(c.lastTick) - time.Duration(now.UnixMilli()-c.lastWall)*time.Millisecond
		if step > access.ClockSkew {
			c.steppedBack, c.scannedSeq = c.steppedBack+step, 0
			s.opts.Memory.good.Purge()
			s.opts.Log.Warn("the clock was set back, so memberships are proven anew", zap.Duration("by", step))
		}
	}
	c.lastTick, c.lastWall = time.Now(), now.UnixMilli()
	if c.steppedBack == 0 && time.Since(c.scannedAt) < scanInterval {
		return nil
	}

	event, rules, seq := TimePassed{c.steppedBack}, s.rules(), c.scannedSeq
	var affected []int64
	err := s.opts.Store.EachUser(ctx, c.scannedSeq, func(u access.Record) {
		seq = max(seq, u.Seq)
		next, _ := Next(u, event, rules, s.now())
		if !sameDates(&next.Proof, &u.Proof) || u.Proof.App != nil && !sameDates(next.Proof.App, u.Proof.App) {
			affected = append(affected, u.ID)
		}
	})
	for i := 0; i < len(affected) && err == nil; i++ {
		_, err = s.apply(ctx, affected[i], event)
	}
	if err == nil {
		c.steppedBack, c.scannedAt, c.scannedSeq = 0, time.Now(), seq
	}
	return err
}
