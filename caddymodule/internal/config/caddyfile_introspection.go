package config

import (
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
)

func (p positions) introspection(key string, into **introspectionConfig) option {
	return option{usage: "<client_id> <secret>", min: 2, max: 2, parse: func(l line) error {
		p[key] = l.position
		*into = &introspectionConfig{ClientID: l.args[0], Secret: hashed(l.args[1])}
		return nil
	}}
}

// hashed returns the hash of a good secret that is written out, because Caddy saves
// the JSON, and logs it at debug level. Any other text comes back as it is.
func hashed(secret string) string {
	digest, err := bearer.KeyDigest(strings.TrimSpace(secret))
	if err != nil || strings.Contains(secret, "{") {
		return secret
	}
	return bearer.KeyHash(digest)
}
