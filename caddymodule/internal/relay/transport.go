package relay

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// smallBody fits in the transport's write buffer beside the usual headers.
const smallBody = 2 << 10

// transport applies our defaults. As header_up lines, they would cost a copy of
// every request's headers.
type transport struct {
	*reverseproxy.HTTPTransport
	// setsHost is false if the operator chose the Host.
	setsHost bool
	// gathersJSON spares a JSON reply of unknown length a flush at each write.
	gathersJSON bool
	// gathersBody is false if the proxy may try again, and so needs the body unread.
	gathersBody bool
}

// RoundTrip may change the request, which is the proxy's own copy.
func (t *transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if t.setsHost {
		dialled, _ := reverseproxy.GetDialInfo(r.Context())
		r.Host = t.hostOf(dialled)
	}
	if t.gathersBody && r.ContentLength > 0 && r.ContentLength <= smallBody && r.Header["Expect"] == nil {
		// Go sends a body that is not in memory with a write of its own, which wakes
		// the upstream twice.
		body := make([]byte, r.ContentLength)
		if _, err := io.ReadFull(r.Body, body); err != nil {
			return nil, fmt.Errorf("reading the caller's body: %w", err)
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
	}
	res, err := t.HTTPTransport.RoundTrip(r)
	if err == nil && t.gathersJSON && res.ContentLength < 0 && isJSON(res.Header.Get("Content-Type")) {
		// The proxy takes an unknown length for a stream. It does not send this field on.
		res.ContentLength = math.MaxInt64
	}
	return res, err
}

// hostOf returns the Host that a direct client would send, which is what a server's
// guard against DNS rebinding expects.
func (t *transport) hostOf(dialled reverseproxy.DialInfo) string {
	switch {
	case strings.HasPrefix(dialled.Network, "unix"):
		return "localhost"
	case t.TLS != nil:
		return strings.TrimSuffix(dialled.Address, ":443")
	}
	return strings.TrimSuffix(dialled.Address, ":80")
}

func isJSON(contentType string) bool {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return mediaType == "application/json"
}
