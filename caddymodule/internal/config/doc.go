// Package config turns the gateway's Caddyfile directive into its JSON form, and
// that into a checked Plan. It opens no store and calls no server.
//
// The config files hold the JSON shape, the caddyfile files the syntax, and the
// compile files the checks and defaults. The routes files read the Caddy routes
// around the gateway.
package config
