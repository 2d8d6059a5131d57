package config

import (
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// introspection quotes nothing: with the arguments out of order, either could be the secret.
func (b *compiler) introspection(p *Plan, key string, c *introspectionConfig, r *resource.Resource) {
	if c == nil {
		return
	}
	id, okID := b.value(key+".client_id", c.ClientID)
	secret, okSecret := b.value(key+".secret", c.Secret)
	digest, err := bearer.KeyDigest(secret)
	if okSecret && err != nil {
		b.fail(key+".secret", `the secret needs at least 32 characters, all ASCII and none a space: make one with "openssl rand -hex 32"`)
	}
	if !okID {
		return
	}
	if p.Upstreams[id] != nil {
		b.fail(key+".client_id", "another resource has the same client ID, which is what tells them apart: give each its own")
	}
	if p.Upstreams == nil {
		p.Upstreams = map[string]*oauth.Upstream{}
	}
	p.Upstreams[id], p.OAuth.Introspects = oauth.NewUpstream(r, digest), true
}
