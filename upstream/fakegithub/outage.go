package fakegithub

import "net/http"

// Outage is a way for every route of the server to be broken.
type Outage int

// The outages that [Server.SetOutage] takes.
const (
	OutageOff         Outage = iota
	OutageUnavailable        // 503 with an HTML page
	OutageHang               // no answer until the client gives up; 503 if the outage ends first
	OutageNonsense           // 200 with a body that is neither JSON nor a form
)

// SetOutage starts or ends an outage.
func (s *Server) SetOutage(o Outage) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if o == s.outage {
		return
	}
	s.outage = o
	close(s.outageOver)
	s.outageOver = make(chan struct{})
}

func writeUnavailable(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(http.StatusServiceUnavailable)
	write(w, []byte("<!doctype html><title>Unavailable</title><p>No server is currently available to service your request.</p>\n"))
}

func writeNonsense(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	write(w, []byte("<!doctype html><title>Maintenance</title><p>Back soon; 100% sure.</p>\n"))
}
