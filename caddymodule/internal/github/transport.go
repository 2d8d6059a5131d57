package github

import (
	"net/http"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/version"
)

// maxConnections stays below GitHub's limit of 100 concurrent requests.
const maxConnections = 64

// limitedTransport names the gateway, as GitHub requires, and bounds the calls
// under way, which MaxConnsPerHost would not do over HTTP/2.
type limitedTransport struct {
	next  http.RoundTripper
	slots chan struct{}
}

func newTransport(next http.RoundTripper) *limitedTransport {
	if next == nil {
		usual := http.DefaultTransport.(*http.Transport).Clone()
		usual.MaxIdleConnsPerHost = maxConnections
		next = usual
	}
	return &limitedTransport{next, make(chan struct{}, maxConnections)}
}

func (t *limitedTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	select {
	case t.slots <- struct{}{}:
		defer func() { <-t.slots }()
	case <-req.Context().Done():
		return nil, req.Context().Err()
	}
	req = req.Clone(req.Context())
	req.Header.Set("User-Agent", version.Current().UserAgent("orglatch"))
	if req.Header.Get("Accept") == "" {
		req.Header.Set("Accept", "application/json")
	}
	return t.next.RoundTrip(req)
}

// newHTTPClient follows no redirect: GitHub redirects to answers about something
// else, such as public membership.
func newHTTPClient(transport http.RoundTripper, timeout time.Duration) *http.Client {
	return &http.Client{Transport: transport, Timeout: timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}
