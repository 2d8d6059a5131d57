package config

import "encoding/json"

// toConfig is the server to which the gateway proxies a resource.
type toConfig struct {
	// "host:port", "unix//path/to.sock", or an http, https or h2c URL. A URL's path
	// replaces the resource's. With none, paths stay as they are.
	URL string `json:"url"`

	// Any fields of the reverse_proxy handler. They win over the gateway's defaults.
	Proxy json.RawMessage `json:"proxy,omitempty"`
}
