package caddymodule

import (
	"fmt"

	"github.com/caddyserver/caddy/v2"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
)

func init() {
	caddycmd.RegisterCommand(caddycmd.Command{
		Name:  "orglatch",
		Usage: "<command>",
		Short: "Commands of the orglatch gateway",
		CobraFunc: func(cmd *cobra.Command) {
			// The orglatch binary has them at its top level.
			cmd.Hidden = caddy.CustomBinaryName == "orglatch"
			for _, c := range Commands() {
				sub := &cobra.Command{Use: c.Name + " " + c.Usage, Short: c.Short, Long: c.Long}
				c.CobraFunc(sub)
				cmd.AddCommand(sub)
			}
		},
	})
}

// Commands returns the gateway's commands, for a binary that wants them at its
// top level as well as under "orglatch".
func Commands() []caddycmd.Command {
	return []caddycmd.Command{protectCommand(), doctorCommand(), keyCommand(), grantsCommand(), usersCommand(), signingKeyCommand()}
}

// group returns a command that only holds others, and fails on an unknown one.
func group(name, short string, subcommands func() []*cobra.Command) caddycmd.Command {
	return caddycmd.Command{Name: name, Usage: "<command>", Short: short, CobraFunc: func(cmd *cobra.Command) {
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		cmd.AddCommand(subcommands()...)
		cmd.Example = cmd.Commands()[0].Example
	}}
}

func keyCommand() caddycmd.Command {
	return group("key", "Makes automation keys", func() []*cobra.Command {
		return []*cobra.Command{{
			Use:     "new <name> <login>[:<id>]",
			Short:   "Prints a new automation key, once, and its config line",
			Long:    "Makes a key with which a machine acts as a GitHub user. The config line holds only the key's hash, so it is safe to commit.",
			Example: "  orglatch key new ci acme-bot",
			Args:    cobra.ExactArgs(2),
			RunE:    newKey,
		}}
	})
}

func newKey(cmd *cobra.Command, args []string) error {
	if !keyName.MatchString(args[0]) {
		return fmt.Errorf("%q cannot name a key: use up to 64 letters, digits, dots, hyphens and underscores", args[0])
	}
	if _, err := access.ParseName(args[1]); err != nil {
		return err
	}
	key, hashed := bearer.NewKey()
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "The key, shown only this once. The machine sends it as its bearer:\n\n\t%s\n\n"+
		"Add this line to the orglatch block, then reload:\n\n\tautomation_key %s %s %s\n", key, args[0], args[1], hashed)
	return err
}
