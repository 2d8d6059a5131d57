package stdio

import (
	"bytes"
	"context"
	"fmt"
	"maps"
)

// forward passes a client's message on. A request's response will come on replies.
func (s *session) forward(ctx context.Context, p *process, m *message, replies *stream) {
	switch {
	case m.isRequest():
		s.sendRequest(ctx, p, m, replies)
	case m.method == "":
		s.sendAnswer(ctx, m)
	case m.method == methodCancelled:
		s.sendCancellation(ctx, m)
	default:
		p.send(ctx, m.encode())
	}
}

func (s *session) sendRequest(ctx context.Context, p *process, m *message, replies *stream) {
	c := &call{clientID: m.id(), progressToken: m.meta["progressToken"], method: m.method, wantsLogs: m.meta[metaLogLevel] != nil, process: p, stream: replies}
	line, problem := s.addCall(c, m)
	if problem != "" {
		go replies.push(event{line: failure(c.clientID, codeInternal, problem), final: true, code: codeInternal})
		return
	}
	p.send(ctx, line)
}

// addCall returns the request as the process should get it, or else why it cannot.
func (s *session) addCall(c *call, m *message) (line []byte, problem string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.calls) >= maxCalls {
		maps.DeleteFunc(s.calls, func(_ int64, c *call) bool { return !c.stream.isOpen() })
	}
	switch {
	case isClosed(c.process.exited):
		return nil, c.process.explain()
	case len(s.calls) >= maxCalls:
		return nil, fmt.Sprintf("The server has %d requests of yours to answer. Wait for some, or cancel them.", maxCalls)
	}
	s.lastNumber++
	c.number = s.lastNumber
	s.calls[c.number] = c
	m.fields["id"] = idOf(c.number)
	// A legacy token stays as it is: it has one client, and a task's outlives the call.
	if s.modern && c.progressToken != nil {
		m.setMeta("progressToken", m.id())
	}
	if !s.modern {
		s.setup.note(m)
	}
	line = m.encode()
	if c.method == methodListen {
		c.request = line
	}
	return line, ""
}

func (s *session) sendAnswer(ctx context.Context, m *message) {
	s.mu.Lock()
	q, asked := s.questions[numberOf(m.id())]
	delete(s.questions, numberOf(m.id()))
	s.mu.Unlock()
	if asked {
		m.fields["id"] = q.processID
		q.process.send(ctx, m.encode())
	}
}

// sendCancellation also ends the call's reply, since no response will come.
func (s *session) sendCancellation(ctx context.Context, m *message) {
	var named []*call
	s.mu.Lock()
	for _, c := range s.calls {
		if bytes.Equal(c.clientID, m.params["requestId"]) {
			named = append(named, c)
		}
	}
	// An ID that the client has used twice names neither call.
	if len(named) != 1 {
		s.mu.Unlock()
		return
	}
	c, p := named[0], named[0].process
	delete(s.calls, c.number)
	s.mu.Unlock()
	m.setParam("requestId", idOf(c.number))
	p.send(ctx, m.encode())
	go c.stream.push(event{final: true})
}

// leave is called when a reply has ended. In the modern era that cancels its request.
// A legacy client must say so itself, and until then the call stays on record.
func (s *session) leave(replies *stream) {
	replies.close()
	if !s.modern {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for number, c := range s.calls {
		if c.stream == replies {
			delete(s.calls, number)
			go c.process.send(context.Background(), cancellation(idOf(number)))
		}
	}
}

// ask sends a request of the gateway's own. The caller closes the stream.
func (s *session) ask(ctx context.Context, p *process, request []byte) *stream {
	replies := newStream()
	s.forward(ctx, p, parseMessage(request), replies)
	return replies
}
