package caddymodule

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"slices"
	"strings"
	"text/template"
	"unicode"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
)

//go:embed protect.caddyfile
var protectTemplate string

// protection is what the protect command fills its Caddyfile with.
type protection struct {
	Issuer, To, Path, Listen, GitHubURL string
	Orgs, Teams, Proxies                []string
	// Site and Bind follow from the flags.
	Site, Bind string
}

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
			printOnly := flags.Bool("print-caddyfile", false, "Print the Caddyfile instead of running it")
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return p.run(cmd.OutOrStdout(), *printOnly) }
		},
	}
}

func (p *protection) run(out io.Writer, printOnly bool) error {
	text, err := p.caddyfile()
	if err != nil {
		return err
	}
	config, _, err := caddyconfig.GetAdapter("caddyfile").Adapt(text, map[string]any{"filename": "protect"})
	if err != nil {
		return err
	}
	if printOnly {
		_, err := out.Write(text)
		return err
	}
	callback := p.Issuer + signin.CallbackPath
	if os.Getenv("GITHUB_CLIENT_ID") == "" || os.Getenv("GITHUB_CLIENT_SECRET") == "" {
		return fmt.Errorf("GITHUB_CLIENT_ID and GITHUB_CLIENT_SECRET must be set: register an OAuth App in your org's developer settings, with the callback URL %s, and use its credentials", callback)
	}
	caddy.TrapSignals()
	if err := caddy.Load(config, true); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nGive GitHub this callback URL:  %s\nGive MCP clients this URL:      %s%s\n\n", callback, p.Issuer, strings.TrimSuffix(p.Path, "/"))
	select {} // A signal ends the process.
}

func (p *protection) caddyfile() ([]byte, error) {
	if p.Issuer == "" || p.To == "" || len(p.Orgs)+len(p.Teams) == 0 {
		return nil, errors.New("--issuer, --to and --org (or --team) are required, as in: protect --issuer https://mcp.example.com --to localhost:3000 --org acme")
	}
	for _, value := range slices.Concat([]string{p.Issuer, p.To, p.Path, p.Listen, p.GitHubURL}, p.Orgs, p.Teams, p.Proxies) {
		if strings.ContainsFunc(value, unicode.IsSpace) || strings.ContainsAny(value, "{}\"`#<\\") {
			return nil, fmt.Errorf("%q has a space, quote or brace in it: give each flag one plain value", value)
		}
	}
	b := &compiler{config: &config{}}
	issuer, ok := b.address("--issuer", p.Issuer, "https://mcp.example.com")
	if !ok {
		return nil, errors.Join(b.faults...)
	}
	// People paste the whole URL of the MCP server, on either side.
	paths := []string{p.Path, issuer.Path}
	if to, err := url.Parse(p.To); err == nil && to.Host != "" {
		p.To, paths = to.Scheme+"://"+to.Host, append(paths, strings.TrimSuffix(to.Path, "/"))
	}
	p.Issuer, p.Path = resource.Origin(issuer), cmp.Or(cmp.Or(paths...), "/mcp")
	for _, path := range paths {
		if path != "" && path != p.Path {
			return nil, fmt.Errorf("the flags name two paths, %s and %s, but requests are passed on unchanged: give the server's own, once", p.Path, path)
		}
	}
	if strings.HasPrefix(p.To, ":") {
		p.To = "localhost" + p.To
	}

	switch p.Site = p.Issuer; {
	case p.Listen != "":
		listen, err := caddy.ParseNetworkAddress(p.Listen)
		if err != nil || listen.StartPort == 0 {
			return nil, fmt.Errorf("--listen must be a host and port such as 127.0.0.1:8080, not %q", p.Listen)
		}
		p.Site, p.Bind = fmt.Sprintf("http://:%d", listen.StartPort), listen.Host
	case issuer.Scheme == "http":
		p.Site, p.Bind = "http://:"+cmp.Or(issuer.Port(), "80"), issuer.Hostname()
	}
	var text strings.Builder
	err := template.Must(template.New("").Parse(protectTemplate)).Execute(&text, p)
	return caddyfile.Format([]byte(text.String())), err
}
