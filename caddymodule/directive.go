package caddymodule

import (
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
)

func init() {
	// Not a handler directive, which would take a matcher: what it left out would
	// reach the upstream unguarded.
	httpcaddyfile.RegisterDirective("orglatch", func(h httpcaddyfile.Helper) ([]httpcaddyfile.ConfigValue, error) {
		parsed, err := config.ParseDirective(h)
		if err != nil {
			return nil, err
		}
		return h.NewRoute(nil, &handler{Config: parsed}), nil
	})
	// Ahead of every directive that changes the URL.
	httpcaddyfile.RegisterDirectiveOrder("orglatch", httpcaddyfile.Before, "redir")
}

// UnmarshalCaddyfile reads the directive, whose syntax config.ParseDirective shows.
func (h *handler) UnmarshalCaddyfile(d *caddyfile.Dispenser) (err error) {
	h.Config, err = config.ParseCaddyfile(d)
	return err
}

var _ caddyfile.Unmarshaler = (*handler)(nil)
