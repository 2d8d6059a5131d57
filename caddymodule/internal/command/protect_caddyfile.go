package command

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"text/template"
	"unicode"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

//go:embed protect.caddyfile
var protectTemplate string

// complete checks the flags, and works out what follows from them.
func (p *protection) complete(ctx context.Context) error {
	runs := len(p.Program.command) > 0
	if p.To != "" && runs {
		return errors.New("--to and a command name two servers: keep --to for one that speaks HTTP, or the command for one on stdio")
	}
	if p.Issuer == "" || p.To == "" && !runs || len(p.Orgs)+len(p.Teams) == 0 {
		return errors.New("--issuer, --org (or --team) and --to (or a command after --) are required, as in: protect --issuer https://mcp.example.com --to localhost:3000 --org acme")
	}
	single := []string{p.Issuer, p.To, p.Path, p.Listen, p.GitHubURL, p.Program.RunAs, p.Program.GitHubToken}
	for _, value := range slices.Concat(single, p.Orgs, p.Teams, p.Proxies, p.Redirects) {
		if strings.ContainsFunc(value, unicode.IsSpace) || strings.ContainsAny(value, "{}\"`#<\\") {
			return fmt.Errorf("%q has a space, quote or brace in it: give each flag one plain value", value)
		}
	}
	issuer, err := config.ParseIssuer("--issuer", p.Issuer)
	if err != nil {
		return err
	}
	p.Issuer = resource.Origin(issuer)
	if err := p.Program.complete(); err != nil {
		return err
	}
	if err := p.choosePaths(ctx, issuer); err != nil {
		return err
	}
	if err := p.chooseSite(issuer); err != nil {
		return err
	}
	if !runs {
		return nil
	}
	return p.Program.chooseAdmin(p.Issuer)
}

// chooseSite sets where Caddy listens. With an HTTPS issuer as the site's address,
// it gets the certificate itself.
func (p *protection) chooseSite(issuer *url.URL) error {
	switch {
	case p.Listen != "":
		listen, err := caddy.ParseNetworkAddress(p.Listen)
		if err != nil || listen.StartPort == 0 {
			return fmt.Errorf("--listen must be a host and port such as 127.0.0.1:8080, not %q", p.Listen)
		}
		p.Site = fmt.Sprintf("http://:%d", listen.StartPort)
		p.Bind = listen.Host
	case issuer.Scheme == "http":
		p.Site = "http://:" + cmp.Or(issuer.Port(), "80")
		p.Bind = issuer.Hostname()
	default:
		p.Site = p.Issuer
	}
	return nil
}

// GitHubLines is the inside of the github block. Secrets stay placeholders, so the
// Caddyfile can be printed.
func (p *protection) GitHubLines() []string {
	var lines []string
	if p.GitHubURL != "" {
		lines = append(lines, "url "+p.GitHubURL)
	}
	if os.Getenv("GITHUB_WEBHOOK_SECRET") != "" {
		lines = append(lines, "webhook_secret {env.GITHUB_WEBHOOK_SECRET}")
	}
	if os.Getenv("GITHUB_PRIVATE_KEY") != "" {
		lines = append(lines, "private_key {env.GITHUB_PRIVATE_KEY}")
	}
	return lines
}

// caddyfile does without Caddy's formatter, which could change a quoted word.
func (p *protection) caddyfile() ([]byte, error) {
	var text strings.Builder
	err := template.Must(template.New("").Parse(protectTemplate)).Execute(&text, p)
	return []byte(text.String()), err
}
