package command

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"text/template"
	"unicode"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

//go:embed protect.caddyfile
var protectTemplate string

// protection is what the protect command fills its Caddyfile with.
type protection struct {
	Issuer, To, Path, Listen, GitHubURL string
	Orgs, Teams, Proxies                []string
	// Site and Bind follow from the flags.
	Site, Bind string

	printOnly bool
}

// complete checks the flags, and works out what follows from them.
func (p *protection) complete() error {
	if p.Issuer == "" || p.To == "" || len(p.Orgs)+len(p.Teams) == 0 {
		return errors.New("--issuer, --to and --org (or --team) are required, as in: protect --issuer https://mcp.example.com --to localhost:3000 --org acme")
	}
	for _, value := range slices.Concat([]string{p.Issuer, p.To, p.Path, p.Listen, p.GitHubURL}, p.Orgs, p.Teams, p.Proxies) {
		if strings.ContainsFunc(value, unicode.IsSpace) || strings.ContainsAny(value, "{}\"`#<\\") {
			return fmt.Errorf("%q has a space, quote or brace in it: give each flag one plain value", value)
		}
	}
	issuer, err := config.ParseIssuer("--issuer", p.Issuer)
	if err != nil {
		return err
	}
	p.Issuer = resource.Origin(issuer)
	if err := p.choosePath(issuer); err != nil {
		return err
	}
	if strings.HasPrefix(p.To, ":") {
		p.To = "localhost" + p.To
	}
	return p.chooseSite(issuer)
}

// choosePath takes the path from whichever flag has one, since people paste the
// whole URL of the MCP server into --issuer or --to.
func (p *protection) choosePath(issuer *url.URL) error {
	paths := []string{p.Path, issuer.Path}
	to, err := url.Parse(p.To)
	if err == nil && to.Host != "" {
		p.To = to.Scheme + "://" + to.Host
		paths = append(paths, strings.TrimSuffix(to.Path, "/"))
	}
	p.Path = cmp.Or(append(paths, "/mcp")...)
	for _, path := range paths {
		if path != "" && path != p.Path {
			return fmt.Errorf("the flags name two paths, %s and %s, but requests are passed on unchanged: give the server's own, once", p.Path, path)
		}
	}
	return nil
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

func (p *protection) caddyfile() ([]byte, error) {
	var text strings.Builder
	err := template.Must(template.New("").Parse(protectTemplate)).Execute(&text, p)
	return caddyfile.Format([]byte(text.String())), err
}
