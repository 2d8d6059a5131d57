package config

import (
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
)

// ParseCaddyfile is ParseDirective for a caller that has only the tokens.
func ParseCaddyfile(d *caddyfile.Dispenser) (Config, error) {
	return ParseDirective(httpcaddyfile.Helper{Dispenser: d})
}

// ParseDirective reads the directive, whose options docs/configuration.md
// describes, and checks all of it that holds no placeholder.
//
//	orglatch <issuer> {
//		github <client_id> <client_secret>
//		allow  org|team|user <name...>
//		mcp    <path>
//		...
//	}
func ParseDirective(d httpcaddyfile.Helper) (Config, error) {
	d.Next()
	directive := readLine(d)
	if len(directive.args) != 1 {
		return Config{}, directive.errorf("orglatch takes one argument, the site's public URL, and no matcher: write orglatch https://mcp.example.com { ... }")
	}
	lines := positions{"": directive.position}
	c := Config{Issuer: directive.args[0], Lines: lines}
	if err := lines.siteOptions(&c).apply(directive); err != nil {
		return Config{}, err
	}
	checker := &compiler{Config: &c, adapting: true, uncheckedLines: map[string]string{}}
	if _, err := checker.compile(); err != nil {
		return Config{}, err
	}
	c.Lines = checker.uncheckedLines
	for i, k := range c.AutomationKeys {
		c.AutomationKeys[i].Key = hashed(k.Key)
	}
	return c, nil
}

// siteOptions lists every option of the orglatch block.
func (p positions) siteOptions(c *Config) options {
	return options{
		"github":                    p.github(c),
		"allow":                     p.allow("allow", &c.Allow),
		"mcp":                       p.mcp(c),
		"api":                       p.api(c),
		"public":                    p.list("public", "<path...>", &c.Public),
		"automation_key":            p.automationKey(c),
		"workflow":                  p.workflow(c),
		"accept_github_tokens":      toggle(func(on bool) { c.AcceptGitHubTokens = on }),
		"redirects":                 p.list("redirects", "<preset or https prefix...>", &c.Redirects),
		"origins":                   p.list("origins", "<origin...>", &c.Origins),
		"client_metadata_documents": toggle(func(on bool) { c.ClientMetadataDocuments = &on }),
		"device_grant":              toggle(func(on bool) { c.DeviceGrant = on }),
		"advertise_iss":             toggle(func(on bool) { c.AdvertiseIss = &on }),
		"access_token_ttl":          p.duration("access_token_ttl", &c.AccessTokenTTL),
		"session_ttl":               p.duration("session_ttl", &c.SessionTTL),
		"refresh_token_ttl":         p.refreshTokenTTL(c),
		"refresh_grace":             p.grace("refresh_grace", &c.RefreshGrace),
		"outage_grace":              p.grace("outage_grace", &c.OutageGrace),
		"recheck":                   p.duration("recheck", &c.Recheck),
		"signing_key_rotation":      p.signingKeyRotation(c),
		"rate_limit":                p.rateLimit(c),
		"store":                     p.store(c),
		"secrets":                   p.secrets(c),
		"brand":                     p.brand(c),
	}
}
