package command

import (
	"fmt"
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
		Usage: "--issuer <url> --org <org> (--to <address> | --run-as <account> -- <command...>)",
		Short: "Runs a gateway for one MCP server, without a Caddyfile",
		Long: `Puts GitHub sign-in in front of one MCP server, with automatic HTTPS and ready for
every client. The GitHub app's credentials come from GITHUB_CLIENT_ID and
GITHUB_CLIENT_SECRET, and from GITHUB_WEBHOOK_SECRET and GITHUB_PRIVATE_KEY if they
are set. The setup command writes all four to a file for --envfile.

--to names a server that speaks HTTP. A command after -- is a stdio server, of which
each user gets processes of their own. Its arguments and --env values may hold
{http.auth.user.id} and {http.auth.user.login}.`,
		CobraFunc: func(cmd *cobra.Command) {
			var p protection
			cmd.Example = "  orglatch protect --issuer https://mcp.example.com --to localhost:3000 --org acme\n" +
				"  orglatch protect --issuer https://mcp.example.com --org acme --run-as mcp -- npx -y @modelcontextprotocol/server-everything"
			cmd.Args = onlyAfterDash
			flags := cmd.Flags()
			flags.StringVar(&p.Issuer, "issuer", "", "The public URL of the gateway")
			flags.StringVar(&p.To, "to", "", "The MCP server's address, or its URL")
			flags.StringVar(&p.Program.RunAs, "run-as", "", "The account that runs the command, or self for the gateway's own")
			flags.StringArrayVar(&p.Program.env, "env", nil, "NAME=VALUE for the command, or NAME to pass on the gateway's own, as suits a secret (repeatable)")
			flags.StringVar(&p.Program.GitHubToken, "github-token", "", "The variable in which the command gets its user's GitHub token")
			flags.StringSliceVar(&p.Orgs, "org", nil, "A GitHub org whose members may come in (repeatable)")
			flags.StringSliceVar(&p.Teams, "team", nil, "An org/team whose members may come in (repeatable)")
			flags.StringVar(&p.Path, "path", "", "The path that clients use (default: the one in --issuer or --to, else /mcp)")
			flags.StringSliceVar(&p.Redirects, "redirects", nil, "A preset or prefix of redirect URIs to allow besides claude, chatgpt, vscode and cursor (repeatable)")
			flags.BoolVar(&p.NoMetadataDocuments, "no-metadata-documents", false, "Make clients register, where the gateway cannot fetch their metadata")
			flags.BoolVar(&p.DeviceGrant, "device-grant", false, "Let clients with no browser, as over SSH, sign in with a code")
			flags.StringSliceVar(&p.envFiles, "envfile", nil, "A file of NAME=VALUE lines, for the variables that are not set (repeatable)")
			flags.StringVar(&p.Listen, "listen", "", "Serve plain HTTP on this address, behind a proxy that ends TLS")
			flags.StringSliceVar(&p.Proxies, "trusted-proxy", []string{"private_ranges"}, "With --listen, the proxy's address or range, whose X-Forwarded-For counts (repeatable)")
			flags.StringVar(&p.GitHubURL, "github-url", "", "The address of GitHub Enterprise (default $GITHUB_URL, else github.com)")
			flags.BoolVar(&p.printOnly, "print-caddyfile", false, "Print the Caddyfile instead of running it")
			cmd.RunE = p.run
		},
	}
}

func onlyAfterDash(cmd *cobra.Command, args []string) error {
	if len(args) > 0 && cmd.ArgsLenAtDash() != 0 {
		return fmt.Errorf("%q belongs to no flag: if it is a stdio server's command, put -- before it", args[0])
	}
	return nil
}

func (p *protection) run(cmd *cobra.Command, command []string) error {
	out := cmd.OutOrStdout()
	p.Program.command = command
	for _, file := range p.envFiles {
		if err := loadEnvFile(file); err != nil {
			return err
		}
	}
	if !cmd.Flags().Changed("github-url") {
		p.GitHubURL = os.Getenv("GITHUB_URL")
	}
	if err := p.complete(cmd.Context()); err != nil {
		return err
	}
	if p.Program.socket != "" && os.Getenv("CADDY_ADMIN") != "" {
		p.notify("CADDY_ADMIN names no private socket, so the admin API is at unix/%s instead. Unset it for commands such as users block.", p.Program.socket)
	}
	for _, notice := range p.notices {
		fmt.Fprintln(cmd.ErrOrStderr(), notice)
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
		return fmt.Errorf("GITHUB_CLIENT_ID and GITHUB_CLIENT_SECRET must be set: run setup and give its file to --envfile, or register an OAuth App in your org's developer settings, with the callback URL %s, and use its credentials", callback)
	}
	// Caddy would take the socket from the other process, which no command could reach then.
	if p.Program.socket != "" && isListening(p.Program.socket) {
		return fmt.Errorf("protect is already running for %s: stop that one, or give this one a socket of its own, as in CADDY_ADMIN=unix//run/orglatch/second.sock", p.Issuer)
	}
	caddy.TrapSignals()
	if err := caddy.Load(adapted, true); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nThe GitHub app's callback URL:  %s\nGive MCP clients this URL:      %s%s\n\n", callback, p.Issuer, strings.TrimSuffix(p.Path, "/"))
	select {} // A signal ends the process.
}
