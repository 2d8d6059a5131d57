package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/caddyserver/caddy/v2/caddyconfig"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/setup"
)

func setupCommand() caddycmd.Command {
	return caddycmd.Command{
		Name:  "setup",
		Usage: "--issuer <url> --org <org> [--to <address>] [--github-url <url>] [--out <file>]",
		Short: "Creates and installs the GitHub App, and saves its secrets",
		Long: `Opens a page on this computer, from which an owner of the org creates a private GitHub
App and installs it. The app's secrets go into a new file that only you can read, and
the protect command that uses them is printed.`,
		CobraFunc: func(cmd *cobra.Command) {
			var p protection
			var file string
			cmd.Example = "  orglatch setup --issuer https://mcp.example.com --org acme --to localhost:3000"
			cmd.Args = cobra.NoArgs
			flags := cmd.Flags()
			flags.StringVar(&p.Issuer, "issuer", "", "The public URL of the gateway")
			flags.StringSliceVar(&p.Orgs, "org", nil, "The GitHub org that owns the app, and whose members may come in")
			flags.StringVar(&p.To, "to", "", "The MCP server's address or URL, for the printed command")
			flags.StringVar(&p.GitHubURL, "github-url", "", "The address of GitHub Enterprise (default $GITHUB_URL, else github.com)")
			flags.StringVar(&file, "out", "orglatch.env", "The file to write, which must be new")
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return runSetup(cmd, p, file) }
		},
	}
}

// runSetup takes in p the flags that it hands on to protect.
func runSetup(cmd *cobra.Command, p protection, file string) error {
	p.GitHubURL = cmp.Or(p.GitHubURL, os.Getenv("GITHUB_URL"))
	opts, err := setupOptions(cmd.Context(), p, file)
	if err != nil {
		return err
	}
	// In a Caddy of one's own, the commands are below "orglatch".
	program := append([]string{os.Args[0]}, strings.Fields(cmd.Parent().CommandPath())[1:]...)
	opts.Command = protectLine(program, p, opts.File)
	if p.To == "" {
		opts.CommandLacks = "Add your MCP server to that line: --to localhost:3000 for one that speaks HTTP, or --run-as <account> -- <command...> for one on stdio."
	}
	opts.Out = cmd.OutOrStdout()
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	return setup.Run(ctx, opts)
}

// setupOptions checks the flags as protect will, so that no app is made for a line that cannot run.
func setupOptions(ctx context.Context, p protection, file string) (opts setup.Options, err error) {
	switch {
	case p.Issuer == "" || len(p.Orgs) == 0:
		return opts, errors.New("--issuer and --org are required, as in: setup --issuer https://mcp.example.com --org acme --to localhost:3000")
	case len(p.Orgs) > 1:
		return opts, errors.New("an app has one owner: give --org once. To let in other orgs, make the app public afterwards, and install it on them")
	case file == "" || file == "-":
		return opts, errors.New("--out must name a file, since the secrets are never printed")
	}
	org, err := access.ParseOrg(p.Orgs[0])
	if err != nil {
		return opts, fmt.Errorf("--org: %w", err)
	}
	opts.Org = org.Org
	p.To = cmp.Or(p.To, "localhost:3000")
	if err := p.complete(ctx); err != nil {
		return opts, err
	}
	opts.GitHub, err = config.ParseIssuer("--github-url", cmp.Or(p.GitHubURL, "https://github.com"))
	if err != nil {
		return opts, err
	}
	text, err := p.caddyfile()
	if err != nil {
		return opts, err
	}
	if _, _, err := caddyconfig.GetAdapter("caddyfile").Adapt(text, map[string]any{"filename": "protect"}); err != nil {
		return opts, fmt.Errorf("protect would not take these flags: %w", err)
	}
	opts.Issuer, err = url.Parse(p.Issuer)
	if err != nil {
		return opts, err
	}
	opts.File, err = filepath.Abs(file)
	return opts, err
}
