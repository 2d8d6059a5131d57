package fakegithub

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
)

const (
	maxBody     = 1 << 20
	maxRequests = 10_000
)

// Request is an entry in the log of requests received.
type Request struct {
	Method string
	Path   string // without the query
	Bearer string // empty when the request had none
	Status int    // zero for a request that [OutageHang] held
}

// ServeHTTP serves GitHub's web routes and, under /api/v3, its REST API.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if err != nil {
		http.Error(w, "The request body is unreadable or too large.", http.StatusBadRequest)
		return
	}
	r = r.Clone(r.Context())
	r.Body = io.NopCloser(bytes.NewReader(body))

	reply, hangUntil := s.answer(r)
	if hangUntil != nil {
		select {
		case <-r.Context().Done():
		case <-hangUntil:
		}
		writeUnavailable(reply)
	}
	if reply.delay > 0 {
		select {
		case <-r.Context().Done():
		case <-time.After(reply.delay):
		}
	}
	maps.Copy(w.Header(), reply.header)
	w.WriteHeader(reply.status)
	write(w, reply.body.Bytes())
}

// answer prepares the reply to r, or returns a channel on which r must hang.
func (s *Server) answer(r *http.Request) (*buffer, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.origin = "http://" + r.Host
	if r.TLS != nil {
		s.origin = "https://" + r.Host
	}

	fault := s.faultFor(r)
	reply := &buffer{header: http.Header{}, delay: fault.Delay}
	switch s.outage {
	case OutageHang:
		s.logRequest(r, 0)
		return reply, s.outageOver
	case OutageUnavailable:
		writeUnavailable(reply)
	case OutageNonsense:
		writeNonsense(reply)
	case OutageOff:
		if fault.Status == 0 {
			s.mux.ServeHTTP(reply, r)
		} else {
			failure(fault.Status, fault.Message).write(reply)
		}
	}
	reply.status = cmp.Or(reply.status, http.StatusOK)
	s.logRequest(r, reply.status)
	return reply, nil
}

func (s *Server) logRequest(r *http.Request, status int) {
	if len(s.requests) == maxRequests {
		s.requests = s.requests[1:]
	}
	s.requests = append(s.requests, Request{Method: r.Method, Path: r.URL.Path, Bearer: bearer(r), Status: status})
}

// Requests returns the latest 10,000 requests, oldest first.
func (s *Server) Requests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.requests)
}

// ResetRequests empties the log of requests.
func (s *Server) ResetRequests() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests = nil
}

// bearer returns the token that r carries under either of GitHub's schemes.
func bearer(r *http.Request) string {
	scheme, value, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") || strings.EqualFold(scheme, "token") {
		return strings.TrimSpace(value)
	}
	return ""
}

// buffer holds a reply until the server's lock is released.
type buffer struct {
	header http.Header
	status int
	body   bytes.Buffer
	delay  time.Duration
}

func (b *buffer) Header() http.Header         { return b.header }
func (b *buffer) WriteHeader(status int)      { b.status = cmp.Or(b.status, status) }
func (b *buffer) Write(p []byte) (int, error) { return b.body.Write(p) }

func write(w io.Writer, p []byte) {
	_, _ = w.Write(p) // It fails only when the client has gone.
}
