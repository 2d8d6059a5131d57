package setup

import (
	"encoding/json"
	"net"
	"net/url"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/signin"
)

// The paths to which GitHub sends the browser back.
const (
	createdPath   = "/created"
	installedPath = "/installed"
)

// maxAppName is GitHub's limit.
const maxAppName = 34

// manifest describes the app to GitHub. Origin is that of setup's own page.
func manifest(opts Options, origin string) string {
	name := "orglatch for " + opts.Org.Name
	fields := map[string]any{
		"name":                name[:min(len(name), maxAppName)],
		"description":         "Signs members of " + opts.Org.Name + " in to " + opts.Issuer.Host + ".",
		"url":                 opts.Issuer.String(),
		"public":              false,
		"callback_urls":       []string{callbackURL(opts.Issuer)},
		"redirect_url":        origin + createdPath,
		"setup_url":           origin + installedPath,
		"default_permissions": map[string]string{"members": "read"},
	}
	// Without a webhook, GitHub may refuse events too.
	if hook := webhookURL(opts.Issuer); hook != "" {
		fields["hook_attributes"] = map[string]any{"url": hook, "active": true}
		fields["default_events"] = []string{"organization", "membership", "team"}
	}
	text, _ := json.Marshal(fields) // Strings and booleans always encode.
	return string(text)
}

func callbackURL(issuer *url.URL) string { return issuer.String() + signin.CallbackPath }

// webhookURL returns "" for a loopback issuer, with which GitHub would refuse the manifest.
func webhookURL(issuer *url.URL) string {
	host := issuer.Hostname()
	if strings.HasSuffix("."+host, ".localhost") || net.ParseIP(host).IsLoopback() {
		return ""
	}
	return issuer.String() + signin.WebhookPath
}
