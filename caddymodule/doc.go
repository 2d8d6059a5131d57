// Package caddymodule holds orglatch's Caddy modules: the handler with its
// Caddyfile directive, the app that starts it, and the admin routes. It wires the
// packages under internal/ together, and keeps the state that outlives a reload.
// Importing it registers the modules and the commands.
package caddymodule
