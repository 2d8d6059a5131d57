package command

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/signin"
)

func protectCommand() caddycmd.Command {
	return caddycmd.Command{
		Name:  "protect",
		Usage: "--issuer <url> --to <address> --org <org>",
		Short: "Runs a gateway for one MCP server, without a Caddyfile",
		Long: `Puts GitHub sign-in in front of one MCP server, with automatic HTTPS and ready for
every client. The GitHub app's credentials come from GITHUB_CLIENT_ID and
GITHUB_CLIENT_SECRET.`,
		CobraFunc: func(cmd *cobra.Command) {
			var p protection
			cmd.Example = "  orglatch protect --issuer https://mcp.example.com --to localhost:3000 --org acme"
			cmd.Args = cobra.NoArgs
			flags := cmd.Flags()
			flags.StringVar(&p.Issuer, "issuer", "", "The public URL of the gateway")
			flags.StringVar(&p.To, "to", "", "The MCP server's address")
			flags.StringSliceVar(&p.Orgs, "org", nil, "A GitHub org whose members may come in (repeatable)")
			flags.StringSliceVar(&p.Teams, "team", nil, "An org/team whose members may come in (repeatable)")
			flags.StringVar(&p.Path, "path", "", "The MCP server's path (default /mcp)")
			flags.StringVar(&p.Listen, "listen", "", "Serve plain HTTP on this address, behind a proxy that ends TLS")
			flags.StringSliceVar(&p.Proxies, "trusted-proxy", []string{"private_ranges"}, "With --listen, the proxy's address or range, whose X-Forwarded-For counts (repeatable)")
			flags.StringVar(&p.GitHubURL, "github-url", os.Getenv("GITHUB_URL"), "The address of GitHub Enterprise (default $GITHUB_URL, else github.com)")
			flags.BoolVar(&p.printOnly, "print-caddyfile", false, "Print the Caddyfile instead of running it")
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return p.run(cmd.OutOrStdout()) }
		},
	}
}

func (p *protection) run(out io.Writer) error {
	if err := p.complete(); err != nil {
		return err
	}
	text, err := p.caddyfile()
	if err != nil {
		return err
	}
	adapted, _, err := caddyconfig.GetAdapter("caddyfile").Adapt(text, map[string]any{"filename": "protect"})
	if err != nil {
		return err
	}
	if p.printOnly {
		_, err := out.Write(text)
		return err
	}
	callback := p.Issuer + signin.CallbackPath
	if os.Getenv("GITHUB_CLIENT_ID") == "" || os.Getenv("GITHUB_CLIENT_SECRET") == "" {
		return fmt.Errorf("GITHUB_CLIENT_ID and GITHUB_CLIENT_SECRET must be set: register an OAuth App in your org's developer settings, with the callback URL %s, and use its credentials", callback)
	}
	caddy.TrapSignals()
	if err := caddy.Load(adapted, true); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nGive GitHub this callback URL:  %s\nGive MCP clients this URL:      %s%s\n\n", callback, p.Issuer, strings.TrimSuffix(p.Path, "/"))
	select {} // A signal ends the process.
}
