package caddymodule

import (
	"fmt"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// loadProxies makes a reverse proxy for each to option.
func loadProxies(ctx caddy.Context, p *config.Plan) (map[*resource.Resource]*gate.Proxy, error) {
	proxies := map[*resource.Resource]*gate.Proxy{}
	for _, to := range p.Tos {
		proxy, err := to.Load(ctx, to.Resource)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", to.Place, err)
		}
		proxies[to.Resource] = proxy
	}
	return proxies, nil
}
