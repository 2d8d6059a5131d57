package relay

import (
	"math"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// transport applies our defaults. As header_up lines, they would cost a copy of
// every request's headers.
type transport struct {
	*reverseproxy.HTTPTransport
	// setsHost is false if the operator chose the Host.
	setsHost bool
	// gathersJSON spares a JSON reply of unknown length a flush at each write.
	gathersJSON bool
}

// RoundTrip may change the request, which is the proxy's own copy.
func (t *transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if t.setsHost {
		dialled, _ := reverseproxy.GetDialInfo(r.Context())
		r.Host = t.hostOf(dialled)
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
