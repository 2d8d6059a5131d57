package config

import (
	"cmp"

	"github.com/orglatch/orglatch/caddymodule/internal/relay"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// To is a resource that the gateway proxies itself.
type To struct {
	Resource *resource.Resource
	// Spec has the upstream's Scheme, Dial and Path.
	relay.Spec
	// Place names the option, for an error.
	Place string
}

// UpstreamPath is the path at which the upstream is asked for the resource itself.
func (t To) UpstreamPath() string { return cmp.Or(t.Path, t.Resource.Path, "/") }
