package stdio

import (
	"context"
	"errors"
	"time"
)

const (
	// A legacy program may ignore what it does not know. It is taken for one if it
	// answers a ping, sent after pingAfter, and is otherwise silent for as long again.
	pingAfter = time.Second
	// prepareLimit leaves time for npx or uvx to fetch the program.
	prepareLimit = time.Minute
	probeLimit   = 30 * time.Second
)

const (
	discoverRequest = `{"jsonrpc":"2.0","id":0,"method":"server/discover","params":{"_meta":{"` + metaVersion + `":"` + firstModern + `","` + metaCapabilities +
		`":{},"io.modelcontextprotocol/clientInfo":{"name":"orglatch","version":"1"}}}}`
	pingRequest = `{"jsonrpc":"2.0","id":0,"method":"ping"}`
)

// era is what is known of the revisions that a program speaks.
type era int

const (
	unknownEra era = iota
	legacyOnly
	speaksModern
)

// probe finds out whether a process speaks the modern era. It cannot serve a legacy
// client afterwards, since some refuse initialize once they have answered this.
func (s *session) probe(ctx context.Context, p *process) era {
	discover := s.ask(ctx, p, []byte(discoverRequest))
	defer discover.close()
	pingTime, silence := time.After(pingAfter), time.After(probeLimit)
	var pong <-chan event
	ifSilent := unknownEra
	for {
		select {
		case e := <-discover.events:
			switch {
			case isClosed(p.exited):
				return unknownEra
			case e.code == 0, e.code == codeBadVersion, e.code == codeNoCapability, e.code == codeHeaderMismatch:
				return speaksModern
			}
			return legacyOnly
		case <-pingTime:
			ping := s.ask(ctx, p, []byte(pingRequest))
			defer ping.close()
			pong = ping.events
		case <-pong:
			ifSilent, silence = legacyOnly, time.After(pingAfter)
		case <-silence:
			return ifSilent
		}
	}
}

// replay brings a new process to where the client has brought the old one.
func (s *session) replay(ctx context.Context, p *process) error {
	s.mu.Lock()
	lines := s.setup.messages()
	s.mu.Unlock()
	for i, line := range lines {
		replies := s.ask(ctx, p, line)
		if !parseMessage(line).isRequest() {
			continue
		}
		select {
		case e := <-replies.events:
			if i == 0 && e.code != 0 {
				return errors.New("it refused initialize")
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// switchTo makes p the process for new calls, and moves the subscriptions to it.
func (s *session) switchTo(p *process) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.retired != nil {
		s.retired.stop(endReplaced)
	}
	s.current, s.retired = p, s.current
	for _, c := range s.calls {
		if c.method == methodListen {
			c.process = p
			go p.send(context.Background(), c.request)
		}
	}
}

// stopRetired ends the old process once it has answered its calls, or has had its time.
func (s *session) stopRetired(now time.Time) {
	const limit = 5 * time.Minute
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.retired == nil {
		return
	}
	for _, c := range s.calls {
		if c.process == s.retired && c.stream.isOpen() && now.Sub(s.current.started) < limit {
			return
		}
	}
	s.retired.stop(endReplaced)
}
