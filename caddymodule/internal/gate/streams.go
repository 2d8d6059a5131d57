package gate

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// WatchInterval is how often Watch should be called.
const WatchInterval = 250 * time.Millisecond

// Streams holds the protected requests in flight, over reloads too, so that event
// streams and WebSockets end when their caller's access does.
type Streams struct {
	mu    sync.Mutex // guards first, and each exchange's prev and next
	first *exchange
}

// The list runs through the exchanges, so that a request allocates nothing for it.
func (s *Streams) add(x *exchange) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if x.next, s.first = s.first, x; x.next != nil {
		x.next.prev = x
	}
}

func (s *Streams) remove(x *exchange) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if x.next != nil {
		x.next.prev = x.prev
	}
	if x.prev != nil {
		x.prev.next = x.next
	} else {
		s.first = x.next
	}
	x.prev, x.next = nil, nil
}

func (s *Streams) all() (found []*exchange) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for x := s.first; x != nil; x = x.next {
		found = append(found, x)
	}
	return found
}

// Watch ends the requests whose callers have left, and the lasting ones that would
// now be refused by the gate that judge returns for the one that let them in. A
// token's expiry alone ends nothing: clients do not reopen a stream when they refresh.
func (s *Streams) Watch(judge func(admitted *Gate) *Gate) {
	// With a cancelled context a check answers from memory or not at all, so one
	// slow answer from GitHub cannot hold up the revocation of other streams.
	instant, cancel := context.WithCancel(context.Background())
	cancel()
	for _, x := range s.all() {
		if err := x.ctx.Err(); err != nil {
			x.end(err)
			continue
		}
		if time.Since(x.began) < WatchInterval {
			continue
		}
		g := judge(x.gate)
		err := g.confirm(instant, x)
		if !errors.Is(err, context.Canceled) {
			x.endIfRefused(g, err)
		} else if x.confirming.CompareAndSwap(false, true) {
			go func() {
				defer x.confirming.Store(false)
				x.endIfRefused(g, g.confirm(context.WithoutCancel(x.ctx), x))
			}()
		}
	}
}

// EndAll ends every request, for a gateway that can no longer watch them.
func (s *Streams) EndAll() {
	for _, x := range s.all() {
		x.end(refusal.Down("shutdown", "The gateway", nil))
	}
}

func (g *Gate) confirm(ctx context.Context, x *exchange) error {
	res, caller, now := x.resource, x.caller, time.Now()
	if g != x.gate {
		var (
			public bool
			err    error
		)
		if res, public, err = g.Table.Match(x.path); err != nil || public {
			return err
		}
		if len(res.Tools) > 0 && len(x.resource.Tools) == 0 {
			return refusal.New(refusal.Unavailable, "rules_changed", "This server has just been given tool rules, which this request was not checked against. Send it again.")
		}
	}
	if err := g.Bearers.Confirm(ctx, &caller, now); err != nil {
		return err
	}
	if _, err := g.authorize(ctx, &caller, res, now); err != nil {
		return err
	}
	g.Bearers.NoteUse(&caller, now)
	_, err := g.mayCall(ctx, &caller, res, x.rpc)
	return err
}

func (x *exchange) endIfRefused(g *Gate, err error) {
	if err != nil && x.end(refusal.From(err)) {
		g.Audit.Record(x.ctx, x.event("stream_closed", err))
	}
}
