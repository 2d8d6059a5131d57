package command

import (
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/doctor"
)

func doctorCommand() caddycmd.Command {
	return caddycmd.Command{
		Name:  "doctor",
		Usage: "<mcp url> [--config <file>] [--adapter <name>] [--json]",
		Short: "Finds out why a client cannot connect",
		Long: `Walks the discovery of any MCP server as a client does, and prints a line per step,
with the fix for each failure. With --config it also checks the GitHub credentials,
the store, the secrets and the upstreams: run it then as the gateway's user, in its
directory and with its environment.

It changes nothing, and exits with 1 if a step fails. A warning is not a failure.`,
		CobraFunc: func(cmd *cobra.Command) {
			var opts doctor.Options
			cmd.Example = "  orglatch doctor https://mcp.example.com/mcp\n  orglatch doctor https://mcp.example.com/mcp --config Caddyfile"
			cmd.Args = cobra.MaximumNArgs(1)
			flags := cmd.Flags()
			flags.StringVarP(&opts.ConfigFile, "config", "c", "", "The gateway's config, a Caddyfile or JSON")
			flags.StringVarP(&opts.Adapter, "adapter", "a", "", "The config's adapter, if it is neither")
			flags.BoolVar(&opts.JSON, "json", false, "Print the steps as JSON")
			cmd.RunE = func(cmd *cobra.Command, _ []string) error {
				opts.URL = flags.Arg(0)
				return doctor.Run(cmd.Context(), cmd.OutOrStdout(), opts)
			}
		},
	}
}
