package oauth

import (
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	pollInterval = 5 * time.Second
	// pollLeeway allows for a poll that was held up on its way, so that the next seems early.
	pollLeeway = time.Second
	maxPolling = 10_000
)

// Devices remembers when each device last polled. It does so in memory, so that
// polling, which anybody can do, never writes to the database.
type Devices struct {
	mu     sync.Mutex // guards polled
	polled *simplelru.LRU[string, time.Time]
}

// NewDevices returns what Settings needs to turn the device grant on.
func NewDevices() *Devices {
	polled, _ := simplelru.NewLRU[string, time.Time](maxPolling, nil) // Fails only for a size below 1.
	return &Devices{polled: polled}
}

// GuessesPerMinute is how many wrong user codes one address may enter (RFC 8628 §5.1).
const GuessesPerMinute = 10

// isDue reports whether a device has waited as long as it was told to.
func (d *Devices) isDue(id string, now time.Time) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	last, ok := d.polled.Peek(id)
	return !ok || now.Sub(last) >= pollInterval-pollLeeway
}

func (d *Devices) notePoll(id string, now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.polled.Add(id, now)
}
