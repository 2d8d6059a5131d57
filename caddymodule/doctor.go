package caddymodule

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/doctor"
)

// doctorTimeout bounds each half of an examination, the walk and the config's checks.
const doctorTimeout = time.Minute

// examination is one run of the doctor command.
type examination struct {
	configFile, adapter string
	json                bool
}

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
			var e examination
			cmd.Example = "  orglatch doctor https://mcp.example.com/mcp\n  orglatch doctor https://mcp.example.com/mcp --config Caddyfile"
			cmd.Args = cobra.MaximumNArgs(1)
			flags := cmd.Flags()
			flags.StringVarP(&e.configFile, "config", "c", "", "The gateway's config, a Caddyfile or JSON")
			flags.StringVarP(&e.adapter, "adapter", "a", "", "The config's adapter, if it is neither")
			flags.BoolVar(&e.json, "json", false, "Print the steps as JSON")
			cmd.RunE = func(cmd *cobra.Command, _ []string) error {
				return e.run(cmd.Context(), cmd.OutOrStdout(), flags.Arg(0))
			}
		},
	}
}

func (e *examination) run(ctx context.Context, out io.Writer, address string) error {
	target, err := doctor.ParseURL(address)
	if err != nil {
		return err
	}
	if e.adapter != "" && e.configFile == "" {
		return errors.New("--adapter needs a file to adapt: add --config")
	}
	var report doctor.Report
	walk, cancel := context.WithTimeout(ctx, doctorTimeout)
	defer cancel()
	doctor.Server{URL: target, MustChallenge: e.configFile != "", Transport: doctor.NewTransport()}.Walk(walk, &report)
	if e.configFile != "" {
		checks, cancel := context.WithTimeout(ctx, doctorTimeout)
		defer cancel()
		e.checkConfig(checks, target, &report)
	}

	write := report.WriteText
	if e.json {
		write = report.WriteJSON
	}
	if err := write(out); err != nil {
		return err
	}
	if n := report.Failures(); n > 0 {
		return fmt.Errorf("%d of the steps failed: start with the first", n)
	}
	return nil
}
