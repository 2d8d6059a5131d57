package command

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/doctor"
)

var (
	hostPortAndPath    = regexp.MustCompile(`^[^/]+:\d+/`)
	networkOrPortRange = regexp.MustCompile(`^tcp[46]?/|^(\w+://)?[^/]*:\d+-\d+$`)
)

// choosePaths sets the public path and the upstream's. People paste the whole URL of the
// MCP server into --issuer or --to, so a path in either is the default for --path.
func (p *protection) choosePaths(ctx context.Context, issuer *url.URL) error {
	if p.Path != "" && issuer.Path != "" && p.Path != issuer.Path {
		return fmt.Errorf("--path and --issuer name two paths, %s and %s: give the one for clients once, and the server's own in --to", p.Path, issuer.Path)
	}
	if strings.HasPrefix(p.To, ":") {
		p.To = "localhost" + p.To
	}
	if hostPortAndPath.MatchString(p.To) {
		p.To = "http://" + p.To
	}
	p.PlainProxy = networkOrPortRange.MatchString(p.To)
	to, err := url.Parse(p.To)
	if err != nil || to.Host == "" {
		p.Path = cmp.Or(p.Path, issuer.Path, "/mcp")
		return nil //nolint:nilerr // It is an address, which the to option checks.
	}
	own := strings.TrimSuffix(to.Path, "/")
	p.Path = cmp.Or(p.Path, issuer.Path, own, "/mcp")
	upstream := url.URL{Scheme: to.Scheme, Host: to.Host, Path: to.Path}
	switch {
	case own == strings.TrimSuffix(p.Path, "/"):
		upstream.Path = own
	case to.Path == "/":
		upstream.Path = p.meaningOfSlash(ctx, upstream)
	}
	p.To = upstream.String()
	return nil
}

// meaningOfSlash asks the server, because a URL that ends in a bare slash may name its
// root or only its host. It returns the path for the to option.
func (p *protection) meaningOfSlash(ctx context.Context, root url.URL) string {
	unchanged := root
	unchanged.Path = p.Path
	switch {
	case doctor.AnswersAsMCP(ctx, &unchanged):
		return ""
	case doctor.AnswersAsMCP(ctx, &root):
		p.notify("The MCP server answers at its root, so %s leads there. That takes a server which is up before protect; --path / does not.", p.Path)
		return "/"
	}
	p.notify("No MCP server answers at %s or at %s now, so requests go to the second. If it is at the root, start it first, or add --path /. If it is elsewhere, put its path in --to.", &root, &unchanged)
	return ""
}
