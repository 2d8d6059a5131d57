package stdio

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
)

// receive passes a process's message on to the client that it is for.
func (s *session) receive(p *process, m *message) {
	s.mu.Lock()
	to, e := s.route(p, m)
	s.mu.Unlock()
	if to != nil && (e.final || to.takesEvents) {
		to.push(e)
	}
}

// route gives a message the client's IDs, and picks its stream. That is nil if the
// message is dropped, or has to wait.
func (s *session) route(p *process, m *message) (*stream, event) {
	switch {
	case m.method == "":
		return s.routeResponse(p, m)
	case s.modern:
		return s.routeModern(p, m)
	}
	return s.routeLegacy(p, m)
}

// callAt returns the call that a process knows by an ID, or nil.
func (s *session) callAt(p *process, id json.RawMessage) *call {
	if c := s.calls[numberOf(id)]; c != nil && c.process == p {
		return c
	}
	return nil
}

// newestCall returns the latest matching call that can take events, or nil.
func (s *session) newestCall(match func(*call) bool) (newest *call) {
	for _, c := range s.calls {
		if c.stream.takesEvents && c.stream.isOpen() && match(c) && (newest == nil || c.number > newest.number) {
			newest = c
		}
	}
	return newest
}

func (s *session) routeResponse(p *process, m *message) (*stream, event) {
	c := s.callAt(p, m.id())
	if c == nil {
		return nil, event{}
	}
	delete(s.calls, c.number)
	m.fields["id"] = c.clientID
	switch {
	case c.method == jsonrpc.ListTools && s.modern:
		learnMirrored(m, s.mirrored)
	case c.method == methodListen:
		result := parseObject(m.fields["result"])
		if meta := parseObject(result["_meta"]); meta[metaSubscription] != nil {
			meta[metaSubscription] = c.clientID
			result["_meta"] = meta.encode()
			m.fields["result"] = result.encode()
		}
	}
	return c.stream, event{line: m.encode(), final: true, code: m.errorCode()}
}

func (s *session) routeModern(p *process, m *message) (*stream, event) {
	var c *call
	switch {
	case m.isRequest():
		go p.send(context.Background(), failure(m.id(), codeNoMethod, "In this revision of MCP, a server sends no requests."))
	case m.method == methodCancelled: // The process ends a subscription.
		if c = s.callAt(p, m.params["requestId"]); c == nil {
			break
		}
		delete(s.calls, c.number)
		m.setParam("requestId", c.clientID)
		if m.meta[metaSubscription] != nil {
			m.setMeta(metaSubscription, c.clientID)
		}
		return c.stream, event{line: m.encode(), final: true}
	case m.meta[metaSubscription] != nil:
		c = s.callAt(p, m.meta[metaSubscription])
		if c == nil || c.acknowledged && m.method == methodAcknowledged {
			return nil, event{}
		}
		c.acknowledged = c.acknowledged || m.method == methodAcknowledged
		m.setMeta(metaSubscription, c.clientID)
	case m.params["progressToken"] != nil:
		c = s.callAt(p, m.params["progressToken"])
		if c == nil || c.progressToken == nil {
			return nil, event{}
		}
		m.setParam("progressToken", c.progressToken)
	default: // It names no request, but all of them came with one credential.
		c = s.newestCall(func(c *call) bool {
			return c.process == p && c.method != methodListen && (c.wantsLogs || m.method != methodLog)
		})
	}
	if c == nil {
		return nil, event{}
	}
	return c.stream, event{line: m.encode()}
}

func (s *session) routeLegacy(p *process, m *message) (*stream, event) {
	var number int64
	switch {
	case m.isRequest() && len(s.questions) >= maxCalls:
		go p.send(context.Background(), failure(m.id(), codeInternal, "The client has too many requests to answer."))
		return nil, event{}
	case m.isRequest():
		// An old process and its successor would use the same IDs.
		s.lastNumber++
		number = s.lastNumber
		s.questions[number] = question{p, m.id()}
		m.fields["id"] = idOf(number)
	case m.method == methodCancelled:
		cancelled := s.takeQuestion(p, m.params["requestId"])
		if cancelled == 0 {
			return nil, event{}
		}
		m.setParam("requestId", idOf(cancelled))
	}
	to, line := s.legacyStream(p, m), m.encode()
	if to == nil {
		s.addToBacklog(waiting{line, time.Now(), number})
	}
	return to, event{line: line}
}

func (s *session) takeQuestion(p *process, id json.RawMessage) int64 {
	for number, q := range s.questions {
		if q.process == p && bytes.Equal(q.processID, id) {
			delete(s.questions, number)
			return number
		}
	}
	return 0
}

// legacyStream picks a stream for a message that is no response. Only progress names
// its call, but requests and logs are most likely about the newest.
func (s *session) legacyStream(p *process, m *message) *stream {
	if token := m.params["progressToken"]; m.method == methodProgress {
		if c := s.newestCall(func(c *call) bool { return bytes.Equal(c.progressToken, token) }); c != nil {
			return c.stream
		}
	}
	newest := s.newestCall(func(c *call) bool { return c.process == p && c.method != methodInitialize })
	listening := s.listener != nil && s.listener.isOpen()
	aboutACall := m.isRequest() || m.method == methodLog || m.method == methodCancelled
	switch {
	case newest != nil && (aboutACall || !listening):
		return newest.stream
	case listening:
		return s.listener
	}
	return nil
}

// addToBacklog makes room by dropping the oldest messages.
func (s *session) addToBacklog(w waiting) {
	const maxMessages = 100
	s.backlog = append(s.backlog, w)
	size := 0
	for _, each := range s.backlog {
		size += len(each.line)
	}
	for size > maxBacklog || len(s.backlog) > maxMessages {
		size -= len(s.backlog[0].line)
		s.dropOldest()
	}
}

// dropOldest answers a request that it drops, or the process would wait for ever.
func (s *session) dropOldest() {
	number := s.backlog[0].question
	s.backlog = slices.Delete(s.backlog, 0, 1)
	if q, ok := s.questions[number]; ok {
		delete(s.questions, number)
		go q.process.send(context.Background(), failure(q.processID, codeInternal, "The client has no stream open on which it could get this request."))
	}
}

func (s *session) expireBacklog(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.backlog) > 0 && now.Sub(s.backlog[0].since) > backlogLife {
		s.dropOldest()
	}
}

// takeBacklog returns what has been waiting for a stream.
func (s *session) takeBacklog() (lines [][]byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, w := range s.backlog {
		lines = append(lines, w.line)
	}
	s.backlog = nil
	return lines
}

// listen makes a stream the GET stream. An earlier one is closed, since its client
// would not open another unless it had lost it.
func (s *session) listen(to *stream) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listener != nil {
		s.listener.close()
	}
	s.listener, s.lastUsed = to, time.Now()
}
