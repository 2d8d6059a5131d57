package command

import (
	"fmt"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
)

func keyCommand() caddycmd.Command {
	return group("key", "Makes automation keys", newKeyCommand)
}

func newKeyCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "new <name> <login>[:<id>]",
		Short:   "Prints a new automation key, once, and its config line",
		Long:    "Makes a key with which a machine acts as a GitHub user. The config line holds only the key's hash, so it is safe to commit.",
		Example: "  orglatch key new ci acme-bot",
		Args:    cobra.ExactArgs(2),
		RunE:    newKey,
	}
}

func newKey(cmd *cobra.Command, args []string) error {
	if !config.IsKeyName(args[0]) {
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
