package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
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

// NewTransport returns a transport with bounded headers, and no connection left open.
func NewTransport() *http.Transport {
	t := http.DefaultTransport.(*http.Transport).Clone()
	t.MaxResponseHeaderBytes, t.DisableKeepAlives = 64<<10, true
	return t
}

// NewRequest returns a request as a client without a token sends it. A POST
// is an MCP call that changes nothing.
func NewRequest(method string, u *url.URL) *http.Request {
	address := *u
	r := &http.Request{Method: method, URL: &address, Host: u.Host, Header: http.Header{
		"User-Agent": {"orglatch-doctor"}, "Accept": {"application/json, text/event-stream"},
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
	if req = req.Clone(ctx); req.Method == http.MethodPost {
		req.Body, req.ContentLength = io.NopCloser(strings.NewReader(listTools)), int64(len(listTools))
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
	if r.body, err = io.ReadAll(io.LimitReader(resp.Body, maxBody+1)); err != nil {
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

// get fetches a document from an address that the server gave.
func (w *walk) get(ctx context.Context, address string) (*reply, error) {
	for range maxRedirects + 1 {
		u, err := w.usable(address)
		if err != nil {
			return nil, err
		}
		req := NewRequest(http.MethodGet, u)
		req.Header.Set("Accept", "application/json")
		r, err := send(ctx, w.Transport, req)
		switch {
		case err != nil:
			return nil, errors.New(explain(err).Detail)
		case r.redirect() != nil:
			address = r.redirect().String()
		case r.StatusCode != http.StatusOK:
			return nil, fmt.Errorf("status %d", r.StatusCode)
		case len(r.body) > maxBody:
			return nil, errors.New("larger than 1 MiB")
		default:
			return r, nil
		}
	}
	return nil, errors.New("too many redirects")
}

// usable parses an address that the server gave, and refuses what a careful
// client would not call.
func (w *walk) usable(address string) (*url.URL, error) {
	u, err := url.Parse(address)
	switch {
	case err != nil || !isHTTP(u):
		return nil, errors.New("not an absolute HTTP URL")
	case resource.Origin(u) == resource.Origin(w.URL):
	case isLocal(u) && !isLocal(w.URL):
		return nil, errors.New("a local address, which is not the server's for a remote client")
	case inTheClear(u):
		return nil, errors.New("not HTTPS")
	}
	return u, nil
}

func isHTTP(u *url.URL) bool {
	return (u.Scheme == "https" || u.Scheme == "http") && u.Hostname() != "" && u.User == nil
}

func isLocal(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	ip = ip.Unmap()
	return resource.IsLoopback(u) || ip.IsLoopback() || ip.IsLinkLocalUnicast() || ip.IsUnspecified()
}

func inTheClear(u *url.URL) bool { return u.Scheme == "http" && !resource.IsLoopback(u) }

// shown leaves out the query and user info, where a credential could be.
func shown(u *url.URL) string { return u.Scheme + "://" + u.Host + u.EscapedPath() }
