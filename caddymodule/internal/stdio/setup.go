package stdio

import (
	"maps"
	"slices"
)

// maxSetup bounds the bytes of subscriptions that are kept for a new process.
const maxSetup = 256 << 10

// setup holds the messages with which a legacy client has set its session up.
type setup struct {
	initialize, logLevel []byte
	// subscriptions are by resource URI.
	subscriptions map[string][]byte
	size          int
}

// note keeps a message if a new process would need it.
func (s *setup) note(m *message) {
	switch m.method {
	case methodInitialize:
		if s.initialize == nil {
			s.initialize = m.encode()
		}
	case "logging/setLevel":
		s.logLevel = m.encode()
	case "resources/subscribe", "resources/unsubscribe":
		uri, line := m.params.text("uri"), m.encode()
		s.size -= len(s.subscriptions[uri])
		delete(s.subscriptions, uri)
		if m.method == "resources/unsubscribe" || s.size+len(line) > maxSetup {
			return
		}
		if s.subscriptions == nil {
			s.subscriptions = map[string][]byte{}
		}
		s.subscriptions[uri] = line
		s.size += len(line)
	}
}

// messages returns what to send a new process, in order.
func (s *setup) messages() (lines [][]byte) {
	if s.initialize == nil {
		return nil
	}
	lines = append(lines, s.initialize, []byte(`{"jsonrpc":"2.0","method":"`+methodInitialized+`"}`))
	if s.logLevel != nil {
		lines = append(lines, s.logLevel)
	}
	return slices.AppendSeq(lines, maps.Values(s.subscriptions))
}
