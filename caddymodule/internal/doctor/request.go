package doctor

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/version"
)

const (
	// timeout covers one request, with its body.
	timeout      = 10 * time.Second
	maxBody      = 1 << 20
	maxRedirects = 3
)

// listTools is the probe. Unlike initialize, it opens no session.
const listTools = `{"jsonrpc":"2.0","id":1,"method":"tools/list"}`

// reply is a response that has been read and closed.
type reply struct {
	*http.Response
	body     []byte
	received time.Time
}

// newTransport returns a transport with bounded headers, and no connection left open.
func newTransport() *http.Transport {
	t := http.DefaultTransport.(*http.Transport).Clone()
	t.MaxResponseHeaderBytes = 64 << 10
	t.DisableKeepAlives = true
	return t
}

// newRequest returns a request as a client without a token sends it. A POST
// is an MCP call that changes nothing.
func newRequest(method string, u *url.URL) *http.Request {
	address := *u
	r := &http.Request{Method: method, URL: &address, Host: u.Host, Header: http.Header{
		"User-Agent": {version.Current().UserAgent("orglatch-doctor")}, "Accept": {"application/json, text/event-stream"},
	}}
	if method == http.MethodPost {
		r.Header.Set("Content-Type", "application/json")
	}
	return r
}

// send makes one request, and follows no redirect.
func send(ctx context.Context, transport http.RoundTripper, req *http.Request) (*reply, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	req = req.Clone(ctx)
	if req.Method == http.MethodPost {
		req.Body = io.NopCloser(strings.NewReader(listTools))
		req.ContentLength = int64(len(listTools))
	}
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	r := &reply{Response: resp, received: time.Now()}
	if r.is("text/event-stream") {
		return r, nil // It may never end.
	}
	r.body, err = io.ReadAll(io.LimitReader(resp.Body, maxBody+1))
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (r *reply) is(mediaType string) bool {
	return strings.HasPrefix(strings.ToLower(r.Header.Get("Content-Type")), mediaType)
}

// redirect returns where a reply points, or nil.
func (r *reply) redirect() *url.URL {
	if to, err := r.Location(); err == nil && r.StatusCode/100 == 3 {
		return to
	}
	return nil
}
