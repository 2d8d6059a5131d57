// Package command holds the gateway's commands. They reach a running gateway only
// through Caddy's admin API.
package command

import (
	"github.com/caddyserver/caddy/v2"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
)

// All returns the commands.
func All() []caddycmd.Command {
	return []caddycmd.Command{setupCommand(), protectCommand(), doctorCommand(), keyCommand(), grantsCommand(), usersCommand(), signingKeyCommand()}
}

// Root returns the command "orglatch", which holds all the others in any Caddy.
func Root() caddycmd.Command {
	return caddycmd.Command{
		Name:  "orglatch",
		Usage: "<command>",
		Short: "Commands of the orglatch gateway",
		CobraFunc: func(cmd *cobra.Command) {
			// The orglatch binary has them at its top level.
			cmd.Hidden = caddy.CustomBinaryName == "orglatch"
			cmd.AddCommand(versionCommand())
			for _, c := range All() {
				sub := &cobra.Command{Use: c.Name + " " + c.Usage, Short: c.Short, Long: c.Long}
				c.CobraFunc(sub)
				cmd.AddCommand(sub)
			}
		},
	}
}
