// Command orglatch is Caddy with its standard modules and the orglatch gateway.
package main

import (
	"fmt"
	"os"

	"github.com/caddyserver/caddy/v2"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	_ "github.com/caddyserver/caddy/v2/modules/standard" // Registers them.

	"github.com/orglatch/orglatch/caddymodule"
)

func main() {
	caddy.CustomBinaryName = "orglatch"
	caddy.CustomVersion = caddymodule.VersionPrefix()
	caddy.CustomLongDescription = `orglatch puts "Sign in with GitHub, our org only" in front of any MCP server or API.

It is the Caddy web server with the orglatch module, so run, validate, adapt and
reload work as they do there. To see it work, try: orglatch demo`
	for _, command := range append(caddymodule.Commands(), demoCommand()) {
		caddycmd.RegisterCommand(command)
	}
	if err := checkEncoding(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "Error:", err)
		os.Exit(caddy.ExitCodeFailedStartup)
	}
	tuneCollector()
	caddycmd.Main()
}
