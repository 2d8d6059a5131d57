// Package orglatch puts "Sign in with GitHub, our org only" in front of any MCP
// server or API. Importing it adds the gateway to Caddy:
//
//	xcaddy build --with github.com/orglatch/orglatch
package orglatch

import (
	_ "embed"

	_ "github.com/orglatch/orglatch/caddymodule" // Registers the handler and the commands.
)

//go:embed Caddyfile.example
var exampleCaddyfile string

// ExampleCaddyfile returns Caddyfile.example, which the demo runs.
func ExampleCaddyfile() string { return exampleCaddyfile }
