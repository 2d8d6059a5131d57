package oauth

import (
	"slices"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestEachPresetAllowsItsCallbacksAndIsNamedWhenMissing(t *testing.T) {
	for name, p := range presets {
		uris := slices.Clone(p.exact)
		for _, prefix := range p.prefixes {
			uris = append(uris, prefix+"server/callback")
		}
		wantAllowed(t, allowing(t, name), uris...)
		wantRefused(t, allowing(t), "redirects "+name, uris...)
		for _, uri := range p.exact {
			wantRefused(t, allowing(t, name), "config line", uri+"/below", uri+"?to=elsewhere")
		}
	}
}

func TestOnlyAPresetBringsItsVendorsOrigins(t *testing.T) {
	r := allowing(t, "Claude", "warp", "https://app.example.com/")
	expect.Equal(t, "origins", r.VendorOrigins(), []string{"https://claude.ai", "https://claude.com"})
}

func TestAPrivateUsePrefixCannotBeEscaped(t *testing.T) {
	r := allowing(t, "vscode://publisher.extension/callback/", "com.example.app:/oauth")
	wantAllowed(t, r, "vscode://publisher.extension/callback/1?a=b", "VSCode://Publisher.Extension/callback", "com.example.app:/oauth", "com.example.app:/oauth/a")
	wantRefused(t, r, "config line: redirects ", "vscode://publisher.extension.other/callback/", "vscode://other.extension/callback/",
		"vscode://publisher.extension/callbacks", "vscode://publisher.extension:1/callback/", "vscode:/callback/", "vscode-insiders://publisher.extension/callback/",
		"com.example.app://other/oauth", "com.example.app:/oauth2", "com.example.app.other:/oauth")
	wantRefused(t, r, "dot segments", "vscode://publisher.extension/callback/../x", "com.example.app:/oauth/%2e%2e/x")
	wantRefused(t, r, "user info", "vscode://publisher.extension@other/callback/", "com.example.app://user@/oauth")
	wantRefused(t, r, "absolute URI", "com.example.app:oauth", "com.example.app:////oauth", "com.example.app://:1/oauth", "vscode://", "vscode:")
}

func TestNoSchemeThatABrowserHandlesCanBeAllowed(t *testing.T) {
	for _, scheme := range []string{"javascript", "JavaScript", "data", "blob", "file", "about", "view-source", "ftp", "wss", "http",
		"chrome-extension", "intent", "microsoft-edge", "x-safari-https", "web+app", "mailto"} {
		for _, rest := range []string{"://host/path/", ":/path/"} {
			expect.Equal(t, scheme+rest+" is refused", new(Redirects).Allow(scheme+rest) != nil, true)
		}
	}
}
