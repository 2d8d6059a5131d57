package relay

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/caddyconfig"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// idleConnections replaces Caddy's 32, past which most calls would dial anew.
const idleConnections = 1024

// Spec is a to option that has been checked.
type Spec struct {
	Address
	// config is the JSON of the reverse_proxy, with our defaults.
	config json.RawMessage
}

// NewSpec joins an address to reverse_proxy's options, which may be nil, and which
// win over our defaults.
func NewSpec(address Address, options json.RawMessage) (Spec, error) {
	var proxy reverseproxy.Handler
	if err := decodeStrictly(options, &proxy); err != nil {
		return Spec{}, fmt.Errorf("these are not reverse_proxy's options: %w", err)
	}
	proxy.Upstreams = slices.Insert(proxy.Upstreams, 0, &reverseproxy.Upstream{Dial: address.Dial})

	var kind struct{ Protocol string }
	_ = json.Unmarshal(proxy.TransportRaw, &kind) // Caddy reports a faulty one when it loads.
	if proxy.TransportRaw == nil || kind.Protocol == "http" {
		transport, err := httpTransport(address.Scheme, proxy.TransportRaw)
		if err != nil {
			return Spec{}, fmt.Errorf("these are not the http transport's options: %w", err)
		}
		if transport.TLS != nil {
			address.Scheme = "https"
		}
		proxy.TransportRaw = caddyconfig.JSONModuleObject(transport, "protocol", "http", nil)
	} else if address.Scheme != "http" {
		return Spec{}, fmt.Errorf("%s:// works only with the http transport: write host:port, and set the rest in the transport's own options", address.Scheme)
	}
	config, err := json.Marshal(proxy)
	return Spec{Address: address, config: config}, err
}

func httpTransport(scheme string, options json.RawMessage) (*reverseproxy.HTTPTransport, error) {
	var t struct {
		Protocol string `json:"protocol"`
		reverseproxy.HTTPTransport
	}
	if err := decodeStrictly(options, &t); err != nil {
		return nil, err
	}
	if t.KeepAlive == nil {
		t.KeepAlive = &reverseproxy.KeepAlive{}
	}
	if t.KeepAlive.MaxIdleConnsPerHost == 0 {
		t.KeepAlive.MaxIdleConnsPerHost = idleConnections
	}
	if scheme == "https" && t.TLS == nil {
		t.TLS = &reverseproxy.TLSConfig{}
	}
	if scheme == "h2c" && len(t.Versions) == 0 {
		t.Versions = []string{"h2c", "2"}
	}
	return &t.HTTPTransport, nil
}

func decodeStrictly(raw json.RawMessage, into any) error {
	if len(raw) == 0 {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

// setsHeader reports whether a header_up line gives a header a value, and the value
// if the line replaces it whole.
func setsHeader(h *headers.Handler, name string) (value string, sets bool) {
	if h == nil || h.Request == nil {
		return "", false
	}
	for _, lines := range []map[string][]string{h.Request.Set, h.Request.Add} {
		for field, values := range lines {
			if strings.EqualFold(field, name) {
				return strings.Join(values, ","), true
			}
		}
	}
	for field := range h.Request.Replace {
		if strings.EqualFold(field, name) {
			return "", true
		}
	}
	return "", false
}
