package command

import (
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
)

// group returns a command that only holds others, and fails on an unknown one.
// They are made anew for each parent, since a cobra command can have only one.
func group(name, short string, subcommands ...func() *cobra.Command) caddycmd.Command {
	return caddycmd.Command{Name: name, Usage: "<command>", Short: short, CobraFunc: func(cmd *cobra.Command) {
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		for _, subcommand := range subcommands {
			cmd.AddCommand(subcommand())
		}
		cmd.Example = cmd.Commands()[0].Example
	}}
}
