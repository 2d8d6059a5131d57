package config

import "github.com/caddyserver/caddy/v2"

type userRateLimitConfig struct {
	Requests int            `json:"requests"`
	Window   caddy.Duration `json:"window"`
}

type introspectionConfig struct {
	// No two resources may have the same.
	ClientID string `json:"client_id"`

	// 32 characters or more, or "sha256:" and their hash in hex.
	Secret string `json:"secret"`
}
