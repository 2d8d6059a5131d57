package caddymodule

import (
	caddycmd "github.com/caddyserver/caddy/v2/cmd"

	"github.com/orglatch/orglatch/caddymodule/internal/command"
)

func init() { caddycmd.RegisterCommand(command.Root()) }

// Commands returns the gateway's commands, for a binary that wants them at its
// top level as well as under "orglatch".
func Commands() []caddycmd.Command { return command.All() }

// VersionPrefix returns a value for caddy.CustomVersion, with which the command
// "version" names orglatch's version and commit before Caddy's.
func VersionPrefix() string { return command.VersionPrefix() }
