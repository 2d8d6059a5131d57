package rig

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// Echo is an upstream that answers with what it was sent. A path that ends in
// /stream gets an endless event stream, and ?status= picks the status.
type Echo struct {
	// Requests counts those that got through.
	Requests atomic.Int64
}

// Echoed is an Echo's answer.
type Echoed struct {
	URI    string
	Header http.Header
	Body   string
}

func (e *Echo) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	e.Requests.Add(1)
	if strings.HasSuffix(r.URL.Path, "/stream") {
		w.Header().Set("Content-Type", "text/event-stream")
		// Too little to fill any buffer, so an event arrives at once or never.
		for n := 0; r.Context().Err() == nil; n++ {
			fmt.Fprintf(w, "data: %d\n\n", n)
			_ = http.NewResponseController(w).Flush()
			select {
			case <-time.After(500 * time.Millisecond):
			case <-r.Context().Done():
			}
		}
		return
	}
	body, _ := io.ReadAll(r.Body)
	w.Header().Set("Content-Type", "application/json")
	if status, err := strconv.Atoi(r.URL.Query().Get("status")); err == nil {
		w.Header().Set("WWW-Authenticate", `Bearer realm="upstream"`)
		w.WriteHeader(status)
	}
	_ = json.NewEncoder(w).Encode(Echoed{r.RequestURI, r.Header, string(body)})
}

// Echoed returns what the upstream saw, and fails the test unless it was reached.
func (r Reply) Echoed() Echoed {
	r.t.Helper()
	var seen Echoed
	r.Expect(http.StatusOK, `"URI"`).Decode(&seen)
	return seen
}

// Stream is an open event stream.
type Stream struct {
	events atomic.Int64
	closed atomic.Bool
	stack  *Stack
}

// OpenStream opens an Echo's stream below path, and waits for its first event.
func (s *Stack) OpenStream(path, bearer string, headers ...string) *Stream {
	s.T.Helper()
	req := Request(s.T, http.MethodGet, s.URL+path+"/stream", "", append([]string{"Authorization", Bearer(bearer)}, headers...)...)
	resp, err := Plain.Transport.RoundTrip(req.WithContext(s.T.Context())) //nolint:bodyclose // The reader below closes it.
	if err != nil || resp.StatusCode != http.StatusOK {
		s.T.Fatalf("opening a stream: %v %v", resp, err)
	}
	stream := &Stream{stack: s}
	go func() {
		defer stream.closed.Store(true)
		defer resp.Body.Close()
		for lines := bufio.NewScanner(resp.Body); lines.Scan(); {
			if strings.HasPrefix(lines.Text(), "data:") {
				stream.events.Add(1)
			}
		}
	}()
	stream.ExpectOpen()
	return stream
}

// ExpectOpen waits for two more events, and fails the test if the stream ends instead.
func (st *Stream) ExpectOpen() {
	st.stack.T.Helper()
	seen := st.events.Load()
	Eventually(st.stack.T, "the stream had more events", func() bool { return st.events.Load() > seen+1 || st.closed.Load() })
	if st.closed.Load() {
		st.stack.T.Fatal("the stream was closed")
	}
}

// ExpectClosed waits for the stream's end.
func (st *Stream) ExpectClosed() {
	st.stack.T.Helper()
	Eventually(st.stack.T, "the stream was closed", st.closed.Load)
}
