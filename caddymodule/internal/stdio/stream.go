package stdio

import (
	"sync"
	"time"
)

// stallLimit is how long a client that does not read may hold up its process.
const stallLimit = 30 * time.Second

// event is one message on its way to a client.
type event struct {
	// line is nil where a cancelled request gets no response.
	line []byte
	// final says that this ends one of the stream's requests, and code is its error.
	final bool
	code  int
}

// stream carries messages to one HTTP reply.
type stream struct {
	// takesEvents is false for a client that accepts only JSON, and so only responses.
	takesEvents bool
	events      chan event
	closed      chan struct{}
	close       func()
}

func newStream() *stream {
	closed := make(chan struct{})
	return &stream{events: make(chan event, 8), closed: closed, close: sync.OnceFunc(func() { close(closed) })}
}

func (s *stream) isOpen() bool { return !isClosed(s.closed) }

// push waits for a slow client, which in turn slows its own process and no other.
func (s *stream) push(e event) {
	select {
	case s.events <- e:
		return
	default:
	}
	select {
	case s.events <- e:
	case <-s.closed:
	case <-time.After(stallLimit):
		s.close()
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
