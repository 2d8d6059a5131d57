package caddymodule

import (
	"context"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// adminAddress is the context key of an admin request's remote address.
type adminAddress struct{}

// clientAddress returns who sent the request that ctx belongs to. It honours
// the server's trusted_proxies.
func clientAddress(ctx context.Context) string {
	address, ok := caddyhttp.GetVar(ctx, caddyhttp.ClientIPVarKey).(string)
	if !ok {
		address, _ = ctx.Value(adminAddress{}).(string)
	}
	return address
}
