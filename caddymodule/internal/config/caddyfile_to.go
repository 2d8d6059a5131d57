package config

import (
	"encoding/json"
	"slices"

	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// to reads a to option.
//
//	to <address or URL> {
//		<reverse_proxy's options>
//	}
func (p positions) to(key string, into **toConfig) option {
	return option{usage: "<address or URL> [{ <reverse_proxy's options> }]", min: 1, max: 1, hasBlock: true, parse: func(l line) (err error) {
		p[key] = l.position
		c := &toConfig{URL: l.args[0]}
		*into = c
		const nameAndAddress = 2
		if len(l.tokens) == nameAndAddress {
			return nil
		}
		// Caddy's parser takes no path, and no placeholder in a URL, so it gets the block alone.
		var proxy reverseproxy.Handler
		block := caddyfile.NewDispenser(slices.Concat(l.tokens[:1], l.tokens[nameAndAddress:]))
		if err := proxy.UnmarshalCaddyfile(block); err != nil {
			return err
		}
		// Only the routes of handle_response need the adapter.
		if l.adapter.State != nil {
			err = proxy.FinalizeUnmarshalCaddyfile(l.adapter)
		} else if slices.ContainsFunc(l.tokens, func(t caddyfile.Token) bool { return t.Text == "handle_response" }) {
			err = l.errorf("handle_response can be read only in a site block: move orglatch there")
		}
		if err != nil {
			return err
		}
		c.Proxy, err = json.Marshal(proxy)
		return err
	}}
}
