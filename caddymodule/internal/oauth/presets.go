package oauth

import (
	"maps"
	"net/url"
	"slices"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// preset is where one vendor's client receives its codes.
type preset struct{ exact, prefixes []string }

// presets holds only callbacks at which the vendor's own client gets the code. A prefix
// below which each of a vendor's tenants has a callback of its own, as with Copilot
// Studio, would let in anybody who opens an account there.
var presets = map[string]preset{
	"antigravity": {exact: []string{"https://antigravity.google/oauth-callback"}},
	"chatgpt": {
		exact:    []string{"https://chatgpt.com/connector_platform_oauth_redirect"},
		prefixes: []string{"https://chatgpt.com/connector/oauth/"},
	},
	"claude": {exact: []string{
		"https://claude.ai/api/mcp/auth_callback",
		"https://claude.com/api/mcp/auth_callback",
		"claude://claude.ai/mcp-auth-callback/sdk",
	}},
	"cline": {prefixes: []string{
		"vscode://saoudrizwan.claude-dev/mcp-auth/callback/",
		"vscode-insiders://saoudrizwan.claude-dev/mcp-auth/callback/",
	}},
	"cursor": {
		exact:    []string{"https://www.cursor.com/agents/mcp/oauth/callback"},
		prefixes: []string{"cursor://anysphere.cursor-mcp/oauth/"},
	},
	"devin": {exact: []string{"https://api.devin.ai/mcp/oauth/callback"}},
	"grok": {exact: []string{
		"https://grok.com/connectors-oauth-exchange-code/",
		"https://console.x.ai/connectors-oauth-exchange-code/",
	}},
	"perplexity": {exact: []string{
		"https://www.perplexity.ai/rest/connections/oauth_callback",
		"https://enterprise.perplexity.ai/rest/connections/oauth_callback",
	}},
	"raycast": {exact: []string{"com.raycast:/oauth", "raycast://mcp-oauth-callback"}},
	"vscode":  {exact: []string{"https://vscode.dev/redirect", "https://insiders.vscode.dev/redirect"}},
	"warp":    {exact: []string{"warp://mcp/oauth2callback"}},
}

func presetNames() []string { return slices.Sorted(maps.Keys(presets)) }

// origins returns the vendor's web origins: those of its HTTPS callbacks.
func (p preset) origins() []string {
	var origins []string
	for _, uri := range slices.Concat(p.exact, p.prefixes) {
		u, err := url.Parse(uri)
		if err == nil && u.Scheme == "https" {
			origins = append(origins, resource.Origin(u))
		}
	}
	return origins
}
