package caddymodule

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

	"github.com/orglatch/orglatch/caddymodule/internal/doctor"
)

// proxyConfig is the part of a reverse_proxy's JSON that shapes a request.
type proxyConfig struct {
	Upstreams []struct{ Dial string }
	Headers   struct{ Request *headers.HeaderOps }
	Transport struct {
		Protocol string
		Versions []string
		TLS      map[string]any
	}
}

func checkUpstreams(ctx context.Context, p *plan, site guardedSite, target *url.URL, report *doctor.Report) {
	trace := routeTrace{request: proxiedRequest(http.MethodPost, p.issuer, target), answerer: -1}
	trace.follow(site.routes, true)
	if trace.answerer < 0 {
		report.Add("upstream", doctor.Found(doctor.Warn, "no reverse_proxy was found for %s, going by host and path matchers", cmp.Or(target.Path, "/")).
			Fixed("Unless another matcher or handler serves it, add one after the orglatch block."))
	}
	res, _, _ := p.table.Match(cmp.Or(target.EscapedPath(), "/"))
	for i, raw := range trace.proxies {
		var proxy proxyConfig
		if err := json.Unmarshal(raw, &proxy); err != nil || len(proxy.Upstreams) == 0 {
			report.Add("upstream", doctor.Found(doctor.Skipped, "a reverse_proxy names no fixed address"))
			continue
		}
		for _, upstream := range proxy.Upstreams {
			u := doctor.Upstream{MCP: i == trace.answerer, Issuer: p.table.Issuer, GetsGitHubToken: res != nil && res.TokenHeader != ""}
			if u.Request = proxiedRequest(http.MethodGet, p.issuer, &url.URL{Path: "/"}); u.MCP {
				u.Request = proxiedRequest(http.MethodPost, p.issuer, trace.request.URL)
			}
			report.Add("upstream", proxy.check(ctx, upstream.Dial, u))
		}
	}
}

// proxiedRequest returns a client's request as Caddy's handlers see it.
func proxiedRequest(method string, issuer, path *url.URL) *http.Request {
	r := doctor.NewRequest(method, &url.URL{Host: issuer.Host, Path: cmp.Or(path.Path, "/"), RawPath: path.RawPath})
	return caddyhttp.PrepareRequest(r, caddy.NewReplacer(), nil, nil)
}

// check completes u as the proxy would, and asks it.
func (c *proxyConfig) check(ctx context.Context, dial string, u doctor.Upstream) doctor.Finding {
	resolved := caddy.NewReplacer().ReplaceKnown(dial, "")
	if strings.Contains(resolved, "{") {
		return doctor.Found(doctor.Skipped, "%s depends on the request", dial)
	}
	address, err := caddy.ParseNetworkAddress(resolved)
	if err != nil || resolved == "" {
		return doctor.Found(doctor.Fail, "%s is not an address", dial).Fixed("Give reverse_proxy a host and port, and set any variable in it.")
	}
	u.Network, u.Address = address.Network, address.JoinHostPort(0)

	repl := u.Request.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer)
	repl.Set("http.reverse_proxy.upstream.hostport", u.Address)
	repl.Set("http.reverse_proxy.upstream.host", address.Host)
	repl.Set("http.reverse_proxy.upstream.port", address.StartPort)
	if settings := c.Transport.TLS; settings != nil {
		name, _ := settings["server_name"].(string)
		u.TLS = &tls.Config{ServerName: repl.ReplaceKnown(name, ""), InsecureSkipVerify: settings["insecure_skip_verify"] == true}
		u.Request.Host = u.Address // Caddy's default for an HTTPS upstream.
	}
	if ops := c.Headers.Request; ops != nil && ops.Provision(caddy.Context{}) == nil {
		ops.ApplyToRequest(u.Request)
	}
	if !c.plainHTTP() {
		u.Request = nil
	}
	return u.Check(ctx)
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
