package doctor

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
)

// checkRelays asks the upstream of each to option, at the path that its resource maps to.
func checkRelays(ctx context.Context, p *config.Plan, report *Report) {
	for _, to := range p.Tos {
		var proxy proxyConfig
		err := json.Unmarshal(to.ProxyJSON(), &proxy)
		path, _ := url.PathUnescape(to.UpstreamPath()) // It is from a parsed URL.
		if err != nil {
			report.Add("upstream", Found(Skipped, "%s has options that the doctor cannot read", to.Place))
			continue
		}
		res, method := to.Resource, http.MethodGet
		if res.MCP {
			method = http.MethodPost
		}
		for _, upstream := range proxy.Upstreams {
			proxy.check(ctx, upstream.Dial, Upstream{
				Request: proxiedRequest(method, p.Issuer, &url.URL{Path: path, RawPath: to.UpstreamPath()}),
				MCP:     res.MCP, Relayed: true, Issuer: p.Table.Issuer, GetsGitHubToken: res.GetsGitHubToken(), Tools: res.Tools,
			}, report)
		}
	}
}
