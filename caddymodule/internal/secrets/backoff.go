package secrets

import (
	"math/rand/v2"
	"sync"
	"time"
)

const (
	firstPause   = time.Second
	longestPause = 20 * time.Second
)

// backoff hands out pauses that double. Its zero value is ready, and it is safe for
// concurrent use.
type backoff struct {
	mu   sync.Mutex
	last time.Duration
}

// next adds up to half at random, so that replicas do not retry in step.
func (b *backoff) next() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.last = min(max(2*b.last, firstPause), longestPause)
	return b.last + rand.N(b.last/2)
}

func (b *backoff) reset() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.last = 0
}
