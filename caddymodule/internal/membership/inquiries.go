package membership

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// After a failure, GitHub is left alone about that fact for a pause that doubles.
	firstPause   = 500 * time.Millisecond
	longestPause = 15 * time.Second
	// promptTries is how many attempts a waiting request may make with no pause,
	// so that one stray failure refuses one request.
	promptTries = 3
	maxFailing  = 20_000
)

// inquiries knows, for each token, which facts GitHub is being asked about and
// which it has failed to give. So each is asked once, however many requests wait.
type inquiries struct {
	mu   sync.Mutex // guards all of these, and each inquiry
	open map[string]*inquiry
	// failing maps a token's key to its failures, by fact.
	failing *simplelru.LRU[string, map[string]failure]
}

// inquiry is the work on one token. It exists while somebody holds it.
type inquiry struct {
	all     *inquiries
	key     string
	holders int
	// asking counts the calls under way about each fact.
	asking map[string]int
	// changed is closed, and replaced, whenever answers have been recorded.
	changed chan struct{}
}

type failure struct {
	err   error
	count int
	at    time.Time
	pause time.Duration
}

// isRecent reports whether a failure says how GitHub is doing now.
func (f failure) isRecent() bool { return time.Since(f.at) < f.pause+longestPause }

func (f failure) isPaused() bool { return time.Since(f.at) < f.pause }

func newInquiries() *inquiries {
	failing, _ := simplelru.NewLRU[string, map[string]failure](maxFailing, nil) // Fails only for a size below 1.
	return &inquiries{open: map[string]*inquiry{}, failing: failing}
}

// hold returns a token's inquiry, which the caller must release.
func (all *inquiries) hold(key string) *inquiry {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.open[key] == nil {
		all.open[key] = &inquiry{all: all, key: key, asking: map[string]int{}, changed: make(chan struct{})}
	}
	all.open[key].holders++
	return all.open[key]
}

func (q *inquiry) release() {
	q.all.mu.Lock()
	defer q.all.mu.Unlock()
	q.holders--
	if q.holders == 0 {
		delete(q.all.open, q.key)
	}
}

// forgetFailures is for a token that has been replaced.
func (all *inquiries) forgetFailures(key string) {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.failing.Remove(key)
}

func (q *inquiry) nextChange() <-chan struct{} {
	q.all.mu.Lock()
	defer q.all.mu.Unlock()
	return q.changed
}

// progress is how things stand with the facts that a request is missing.
type progress struct {
	// claimed must be asked about by the caller, and reported to finish.
	claimed []string
	// pending says that an answer is on its way, or will be.
	pending bool
	// failures are the recent ones about those facts.
	failures []error
}

// pursue claims the missing facts that may be asked about, for a request that has
// waited since then. If it claims any, it adds the aging ones. It claims nothing
// if answers have come since nextChange returned seen.
func (q *inquiry) pursue(seen <-chan struct{}, missing, aging []string, since time.Time) (p progress) {
	q.all.mu.Lock()
	defer q.all.mu.Unlock()
	if seen != q.changed {
		return progress{pending: true}
	}
	failures, _ := q.all.failing.Get(q.key)
	for _, fact := range missing {
		f, failed := failures[fact]
		if failed && f.isRecent() {
			p.failures = append(p.failures, f.err)
		}
		switch {
		case failed && f.at.After(since), failed && f.count >= promptTries && f.isPaused():
		case q.asking[fact] > 0:
			p.pending = true
		default:
			p.pending, p.claimed = true, append(p.claimed, fact)
			q.asking[fact]++
		}
	}
	if len(p.claimed) > 0 {
		p.claimed = append(p.claimed, q.claimIdleLocked(aging)...)
	}
	return p
}

// claimIdle claims the facts that are neither being asked about nor paused.
func (q *inquiry) claimIdle(facts []string) []string {
	q.all.mu.Lock()
	defer q.all.mu.Unlock()
	return q.claimIdleLocked(facts)
}

func (q *inquiry) claimIdleLocked(facts []string) (claimed []string) {
	failures, _ := q.all.failing.Get(q.key)
	for _, fact := range facts {
		if q.asking[fact] == 0 && !failures[fact].isPaused() {
			claimed = append(claimed, fact)
			q.asking[fact]++
		}
	}
	return claimed
}

// claimAll claims facts whatever else is going on.
func (q *inquiry) claimAll(facts []string) {
	q.all.mu.Lock()
	defer q.all.mu.Unlock()
	for _, fact := range facts {
		q.asking[fact]++
	}
}

// finish takes the outcome of each of some claimed facts, and wakes who waits.
func (q *inquiry) finish(outcomes map[string]error) {
	q.all.mu.Lock()
	defer q.all.mu.Unlock()
	failures, _ := q.all.failing.Get(q.key)
	if failures == nil {
		failures = map[string]failure{}
	}
	for fact, err := range outcomes {
		q.asking[fact]--
		if err == nil {
			delete(failures, fact)
			continue
		}
		last := failures[fact]
		if !last.isRecent() {
			last = failure{}
		}
		// With jitter, the users of one outage do not all come back at once.
		pause := min(firstPause<<min(last.count, 10), longestPause)
		failures[fact] = failure{err, last.count + 1, time.Now(), pause*3/4 + rand.N(pause/4)}
	}
	if len(failures) == 0 {
		q.all.failing.Remove(q.key)
	} else {
		q.all.failing.Add(q.key, failures)
	}
	close(q.changed)
	q.changed = make(chan struct{})
}
