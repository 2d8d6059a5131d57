package doctor

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/headers"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// proxyConfig is the part of a reverse_proxy's JSON that shapes a request.
type proxyConfig struct {
	Upstreams []struct{ Dial string }
	Headers   struct{ Request *headers.HeaderOps }
	Rewrite   *rewrite.Rewrite
	Transport struct {
		Protocol string
		Versions []string
		TLS      map[string]any
	}
}

func checkUpstreams(ctx context.Context, p *config.Plan, site config.Site, target *url.URL, report *Report) {
	traced := proxiedRequest(http.MethodPost, p.Issuer, target)
	proxies := site.Trace(traced)
	res, _, _ := p.Table.Match(cmp.Or(target.EscapedPath(), "/"))
	goesOn := !servesItself(p, res)
	if goesOn && !slices.ContainsFunc(proxies, func(proxy config.Proxy) bool { return proxy.Answers }) {
		report.Add("upstream", Found(Warn, "no reverse_proxy was found for %s, going by host and path matchers", cmp.Or(target.Path, "/")).
			WithFix("Unless another matcher or handler serves it, add to or run in the mcp block."))
	}
	for _, found := range proxies {
		var proxy proxyConfig
		if err := json.Unmarshal(found.JSON, &proxy); err != nil || len(proxy.Upstreams) == 0 {
			report.Add("upstream", Found(Skipped, "a reverse_proxy names no fixed address"))
			continue
		}
		for _, upstream := range proxy.Upstreams {
			u := Upstream{MCP: found.Answers && goesOn, Issuer: p.Table.Issuer}
			if res != nil {
				u.GetsGitHubToken, u.Tools = res.GetsGitHubToken(), res.Tools
			}
			if u.MCP {
				u.Request = proxiedRequest(http.MethodPost, p.Issuer, traced.URL)
			} else {
				u.Request = proxiedRequest(http.MethodGet, p.Issuer, &url.URL{Path: "/"})
			}
			proxy.check(ctx, upstream.Dial, u, report)
		}
	}
}

// servesItself reports whether a resource's requests never reach the site's next handler.
func servesItself(p *config.Plan, res *resource.Resource) bool {
	return slices.ContainsFunc(p.Runs, func(run config.Run) bool { return run.Resource == res }) ||
		slices.ContainsFunc(p.Tos, func(to config.To) bool { return to.Resource == res })
}

// proxiedRequest returns a client's request as Caddy's handlers see it.
func proxiedRequest(method string, issuer, path *url.URL) *http.Request {
	r := newRequest(method, &url.URL{Host: issuer.Host, Path: cmp.Or(path.Path, "/"), RawPath: path.RawPath})
	return caddyhttp.PrepareRequest(r, caddy.NewReplacer(), nil, nil)
}

// check completes u as the proxy would, and asks it.
func (c *proxyConfig) check(ctx context.Context, dial string, u Upstream, report *Report) {
	resolved := caddy.NewReplacer().ReplaceKnown(dial, "")
	if strings.Contains(resolved, "{") {
		report.Add("upstream", Found(Skipped, "%s depends on the request", dial))
		return
	}
	address, err := caddy.ParseNetworkAddress(resolved)
	if err != nil || resolved == "" {
		report.Add("upstream", Found(Fail, "%s is not an address", dial).WithFix("Give %s a host and port, and set any variable in it.", u.option()))
		return
	}
	u.Network = address.Network
	u.Address = address.JoinHostPort(0)

	repl := u.Request.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer)
	repl.Set("http.reverse_proxy.upstream.hostport", u.Address)
	repl.Set("http.reverse_proxy.upstream.host", address.Host)
	repl.Set("http.reverse_proxy.upstream.port", address.StartPort)
	if settings := c.Transport.TLS; settings != nil {
		name, _ := settings["server_name"].(string)
		u.TLS = &tls.Config{ServerName: repl.ReplaceKnown(name, ""), InsecureSkipVerify: settings["insecure_skip_verify"] == true}
	}
	// That is the default of to, and Caddy's for an HTTPS upstream.
	if u.Relayed || u.TLS != nil {
		u.Request.Host = u.Address
		if address.IsUnixNetwork() {
			u.Request.Host = "localhost"
		}
	}
	c.shape(u, repl)
	if !c.plainHTTP() {
		u.Request = nil
	}
	u.Check(ctx, report)
}

// shape changes u's request by the proxy's rewrite and header_up lines. One that
// does not load is left out: Caddy reports that itself.
func (c *proxyConfig) shape(u Upstream, repl *caddy.Replacer) {
	if u.MCP && c.Rewrite != nil {
		c.Rewrite.Method = "" // The doctor sends nothing but its own harmless request.
		if err := c.Rewrite.Provision(caddy.Context{}); err == nil {
			c.Rewrite.Rewrite(u.Request, repl)
		}
	}
	if c.Headers.Request != nil {
		if err := c.Headers.Request.Provision(caddy.Context{}); err == nil {
			c.Headers.Request.ApplyToRequest(u.Request)
		}
	}
}

// plainHTTP reports whether the upstream can be asked without provisioning its transport.
func (c *proxyConfig) plainHTTP() bool {
	t := c.Transport
	for setting := range t.TLS {
		if setting != "server_name" && setting != "insecure_skip_verify" {
			return false
		}
	}
	return cmp.Or(t.Protocol, "http") == "http" && (len(t.Versions) == 0 || slices.Contains(t.Versions, "1.1"))
}
