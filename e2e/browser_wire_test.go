package e2e

import (
	"net/http"
	"net/http/httputil"
	"strings"
	"sync"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// A wire is the proxy between one browser and everything else. It keeps all that
// the browser receives, and lets a test delay or replace the answer on a path.
type wire struct {
	received rig.Output

	mu       sync.Mutex
	requests []*http.Request
	detours  map[string]http.HandlerFunc
}

func (w *wire) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	// Chromium calls home whatever its flags say. A page that did would log an error.
	if r.Method == http.MethodConnect || r.URL.Hostname() != "127.0.0.1" {
		http.Error(rw, "Tests stay on loopback.", http.StatusForbidden)
		return
	}
	w.mu.Lock()
	w.requests = append(w.requests, r.Clone(r.Context()))
	detour := w.detours[r.URL.Path]
	w.mu.Unlock()
	if detour == nil {
		detour = w.forward
	}
	detour(rw, r)
}

func (w *wire) forward(rw http.ResponseWriter, r *http.Request) {
	proxy := httputil.ReverseProxy{
		Transport: rig.Plain.Transport,
		// A compressed answer could not be searched.
		Rewrite: func(r *httputil.ProxyRequest) { r.Out.Header.Del("Accept-Encoding") },
		ModifyResponse: func(response *http.Response) error {
			dump, err := httputil.DumpResponse(response, true)
			_, _ = w.received.Write(dump)
			return err
		},
		ErrorHandler: func(rw http.ResponseWriter, _ *http.Request, err error) {
			http.Error(rw, err.Error(), http.StatusBadGateway)
		},
	}
	proxy.ServeHTTP(rw, r)
}

// detour hands a path's requests to handler, until end is called.
func (w *wire) detour(path string, handler http.HandlerFunc) (end func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.detours[path] = handler
	return func() { w.detour(path, nil) }
}

// hold keeps a path's requests waiting, until release is called.
func (w *wire) hold(path string) (release func()) {
	released := make(chan struct{})
	w.detour(path, func(rw http.ResponseWriter, r *http.Request) {
		select {
		case <-released:
			w.forward(rw, r)
		case <-r.Context().Done():
		}
	})
	return func() { close(released) }
}

// sent returns the browser's requests whose path starts with prefix.
func (w *wire) sent(prefix string) (requests []*http.Request) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, r := range w.requests {
		if strings.HasPrefix(r.URL.Path, prefix) {
			requests = append(requests, r)
		}
	}
	return requests
}
