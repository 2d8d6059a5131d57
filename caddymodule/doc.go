// Package caddymodule is orglatch's side of Caddy: the handler and its
// Caddyfile directive, the state that outlives a reload, the admin routes and
// the commands. Importing it registers them all. The gateway itself is under
// internal/ and knows nothing of Caddy.
package caddymodule
