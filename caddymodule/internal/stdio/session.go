package stdio

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
)

const (
	// maxCalls bounds a session's unanswered requests, in each direction.
	maxCalls = 1000
	// maxBacklog bounds the bytes that wait for a client with no open stream.
	maxBacklog = 1 << 20
	// backlogLife is how long a server's request waits there before it gets an error.
	backlogLife = 30 * time.Second
)

// call is a client's request that a process has yet to answer.
type call struct {
	// number is the ID that the process knows it by. Clients that share a process
	// would otherwise use the same IDs.
	number                  int64
	clientID, progressToken json.RawMessage
	method                  string
	wantsLogs               bool
	process                 *process
	stream                  *stream
	// A subscription keeps its request, to carry it over to a new process.
	request      []byte
	acknowledged bool
}

// question is a process's request that the client has yet to answer.
type question struct {
	process   *process
	processID json.RawMessage
}

// waiting is a message for a client that has no stream open.
type waiting struct {
	line  []byte
	since time.Time
	// question is the message's number, if it is a request.
	question int64
}

// session is one client's conversation with the program.
type session struct {
	// id is the Mcp-Session-Id, or in the modern era names the user and the credential.
	id, userID string
	modern     bool
	// turn is held while a process is being started and prepared.
	turn chan struct{}
	// ended is closed when the session takes no more requests.
	ended chan struct{}

	mu sync.Mutex // guards the fields below, and those of the calls
	// caller sent the latest request, and the session ends with their access.
	caller   gate.Admission
	lastUsed time.Time
	// requests counts the HTTP requests that are being served, but for subscriptions.
	requests int
	// current takes new calls. Retired has an outdated token, and finishes its calls.
	current, retired *process
	// running has those two, and any that is starting or stopping.
	running []*process

	lastNumber int64
	calls      map[int64]*call
	questions  map[int64]question
	// listener is the GET stream.
	listener *stream
	backlog  []waiting
	// setup is what a new process must be told to stand in for the old one.
	setup setup
	// mirrored holds, by tool, the arguments that a modern client repeats in headers.
	mirrored map[string][]mirroredArgument
}

func newSession(id string, caller gate.Admission) *session {
	return &session{
		id: id, userID: caller.UserID, caller: caller, lastUsed: time.Now(), turn: make(chan struct{}, 1), ended: make(chan struct{}),
		calls: map[int64]*call{}, questions: map[int64]question{}, mirrored: map[string][]mirroredArgument{},
	}
}

// numberOf reads an ID that this package gave out. It is 0 for any other.
func numberOf(id json.RawMessage) int64 {
	number, _ := strconv.ParseInt(strings.Trim(string(id), `"`), 10, 64)
	return number
}

func idOf(number int64) json.RawMessage { return strconv.AppendInt(nil, number, 10) }

// hold counts a request as being served until release is called.
func (s *session) hold() (release func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests++
	return sync.OnceFunc(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.requests--
		s.lastUsed = time.Now()
	})
}

// activity is what the pool goes by when it looks for a session to end.
type activity struct {
	lastUsed time.Time
	// working means that a client waits for a response, and subscribed that it waits
	// for changes. A GET stream alone is neither, since clients open one unasked.
	working, subscribed bool
}

func (s *session) activity() activity {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := activity{lastUsed: s.lastUsed, working: s.requests > 0}
	a.subscribed = len(s.setup.subscriptions) > 0 && s.listener != nil && s.listener.isOpen()
	for _, c := range s.calls {
		a.subscribed = a.subscribed || c.method == methodListen && c.stream.isOpen()
	}
	return a
}

// end stops the session's processes, and returns them.
func (s *session) end(reason *ending) []*process {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !isClosed(s.ended) {
		close(s.ended)
	}
	for _, p := range s.running {
		p.stop(reason)
	}
	return slices.Clone(s.running)
}

// failCalls answers the calls that match with an error.
func (s *session) failCalls(text string, match func(*call) bool) {
	var failed []*call
	s.mu.Lock()
	for number, c := range s.calls {
		if match(c) {
			failed = append(failed, c)
			delete(s.calls, number)
		}
	}
	s.mu.Unlock()
	for _, c := range failed {
		c.stream.push(event{line: failure(c.clientID, codeInternal, text), final: true, code: codeInternal})
	}
}

// forget drops a process that is gone, and reports whether the session depended on it.
func (s *session) forget(p *process) (needed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running = slices.DeleteFunc(s.running, func(other *process) bool { return other == p })
	maps.DeleteFunc(s.questions, func(_ int64, q question) bool { return q.process == p })
	return p != s.retired && p.ending() != endReplaced
}
