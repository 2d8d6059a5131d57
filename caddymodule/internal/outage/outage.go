// Package outage turns the failures of a service that the gateway depends on into
// one error in the log when they begin, one line when they end, and a gauge.
package outage

import (
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const (
	// An outage is over once calls have worked for a while. That while doubles each
	// time the outage comes straight back, so that a flapping service logs little.
	shortestCalm = time.Second
	longestCalm  = 5 * time.Minute
)

// Tracker follows one service. A nil Tracker does nothing.
type Tracker struct {
	// Began and Ended are the two messages.
	Began, Ended string
	Log          func() *zap.Logger
	// SetFailing sets the gauge.
	SetFailing func(failing bool)

	mu      sync.Mutex // guards the fields below
	failing bool
	// calm is how long calls must work before this outage counts as over.
	calm    time.Duration
	endedAt time.Time
	// ending is started by the first success, and ends the outage unless a failure
	// stops it.
	ending *time.Timer
}

// Report takes the result of one call.
func (t *Tracker) Report(err error) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if err != nil {
		t.fail(err)
	} else if t.failing && t.ending == nil {
		t.startEnding()
	}
}

func (t *Tracker) fail(err error) {
	if t.ending != nil {
		t.ending.Stop()
		t.ending = nil
	}
	if t.failing {
		return
	}
	t.calm = min(2*t.calm, longestCalm)
	if time.Since(t.endedAt) > longestCalm {
		t.calm = shortestCalm
	}
	t.failing = true
	t.SetFailing(true)
	t.Log().Error(t.Began, zap.Error(refusal.Cause(err)))
}

func (t *Tracker) startEnding() {
	var timer *time.Timer
	timer = time.AfterFunc(t.calm, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.ending != timer {
			return // A failure came while this waited for the lock.
		}
		t.failing, t.ending, t.endedAt = false, nil, time.Now()
		t.SetFailing(false)
		t.Log().Info(t.Ended)
	})
	t.ending = timer
}
