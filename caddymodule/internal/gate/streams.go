package gate

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// WatchInterval is how often Watch should be called.
const WatchInterval = 250 * time.Millisecond

// Streams holds the protected requests in flight, over reloads too, so that event
// streams and WebSockets end when their caller's access does.
type Streams struct {
	mu   sync.Mutex // guards open
	open map[*exchange]struct{}
}

func (s *Streams) add(x *exchange) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open == nil {
		s.open = map[*exchange]struct{}{}
	}
	s.open[x] = struct{}{}
}

func (s *Streams) remove(x *exchange) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, x)
}

func (s *Streams) all() []*exchange {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.open))
}

// Watch ends the requests whose callers have left, and the lasting ones that would
// now be refused. Each is checked in a goroutine of its own, so that one slow answer
// from GitHub holds up no other.
func (s *Streams) Watch() {
	for _, x := range s.all() {
		if err := x.ctx.Err(); err != nil {
			x.end(err)
		} else if time.Since(x.began) >= WatchInterval {
			go x.watch()
		}
	}
}

// watch checks an open request. One check at a time waits for GitHub. Those that
// come meanwhile give up soon, but still notice a revocation or a block.
func (x *exchange) watch() {
	ctx := context.WithoutCancel(x.ctx)
	if x.waiting.CompareAndSwap(false, true) {
		defer x.waiting.Store(false)
	} else {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, WatchInterval)
		defer cancel()
	}
	if _, err := x.confirm(ctx); err != nil && ctx.Err() == nil {
		x.cutOff(err)
	}
}

// cutOff ends a request that was let in, and says so in the audit log.
func (x *exchange) cutOff(err error) {
	if !x.end(refusal.From(err)) {
		return
	}
	// A reload replaces the logs, so the newest gate has the one that is open.
	gates := append([]*Gate{x.gate}, x.gatesInForce()...)
	gates[len(gates)-1].Audit.Record(x.ctx, x.event("stream_closed", err))
}

// EndAll ends every request, for a gateway that can no longer watch them.
func (s *Streams) EndAll() {
	for _, x := range s.all() {
		x.end(refusal.Down("shutdown", "The gateway", nil))
	}
}
