package caddymodule

import (
	"testing"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestOnlyASocketFileOfTheOwnersIsPrivate(t *testing.T) {
	for listen, want := range map[string]bool{
		"unix//run/a.sock": true, "unix//run/a.sock|0600": true, "unix/a.sock|0200": true,
		"unix//run/a.sock|0220": false, "unix//run/a.sock|0666": false, "unix//run/a.sock|x": false, "unix/@abstract": false,
		"localhost:2019": false, ":2019": false, "fd/3": false, "": false,
	} {
		expect.Equal(t, listen, config.IsPrivateSocket(listen), want)
	}
	expect.Equal(t, "with no config to read", isAdminPrivate(caddy.Context{}), false)
}
