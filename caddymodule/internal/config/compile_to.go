package config

import (
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/relay"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

func (b *compiler) to(p *Plan, key string, c *toConfig, r *resource.Resource) {
	if c == nil {
		return
	}
	text, ok := b.value(key+".url", c.URL)
	if !ok {
		return
	}
	address, err := relay.ParseAddress(text)
	if !b.check(key+".url", err) {
		return
	}
	spec, err := relay.NewSpec(address, c.Proxy)
	if !b.check(key+".proxy", err) {
		return
	}
	if b.adapting && c.Proxy != nil {
		b.checkAtLoad(key) // Caddy finds some faults only when it loads the proxy.
	}
	p.Tos = append(p.Tos, To{Resource: r, Spec: spec, Place: strings.TrimPrefix(b.position(key)+": "+key, ": ")})
}

// warnOfSideDoors finds a resource that reaches another's part of a shared upstream
// by a path that the other's rules do not cover.
func warnOfSideDoors(p *Plan) {
	for _, outer := range p.Tos {
		for _, inner := range p.Tos {
			base, reached := strings.TrimSuffix(outer.UpstreamPath(), "/"), strings.TrimSuffix(inner.UpstreamPath(), "/")
			if outer.Dial != inner.Dial || reached == base || !resource.IsWithin(reached, base) {
				continue
			}
			door := outer.Resource.Path + reached[len(base):]
			if covering, _, _ := p.Table.Match(door); covering == outer.Resource {
				p.Warn("%s leads to %s on %s, past the rules of %s: give %s a path that does not hold the other's", door, reached, outer.Dial, inner.Resource.URL, outer.Place)
			}
		}
	}
}
