package caddymodule

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"

	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
)

func init() {
	// Not a handler directive, which would take a matcher: what it left out would
	// reach the upstream unguarded.
	httpcaddyfile.RegisterDirective("orglatch", func(h httpcaddyfile.Helper) ([]httpcaddyfile.ConfigValue, error) {
		var parsed handler
		if err := parsed.UnmarshalCaddyfile(h.Dispenser); err != nil {
			return nil, err
		}
		return h.NewRoute(nil, &parsed), nil
	})
	// Ahead of every directive that changes the URL.
	httpcaddyfile.RegisterDirectiveOrder("orglatch", httpcaddyfile.Before, "redir")
}

// UnmarshalCaddyfile reads the directive, whose options docs/configuration.md
// describes, and checks all of it that holds no placeholder.
//
//	orglatch <issuer> {
//		github <client_id> <client_secret>
//		allow  org|team|user <name...>
//		mcp    <path>
//		...
//	}
func (h *handler) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	d.Next()
	directive := readLine(d)
	if len(directive.args) != 1 {
		return directive.errorf("orglatch takes one argument, the site's public URL, and no matcher: write orglatch https://mcp.example.com { ... }")
	}
	c, p := &h.config, positions{"": directive.position}
	c.Issuer = directive.args[0]
	if err := p.siteOptions(c).apply(directive); err != nil {
		return err
	}
	c.Lines = p
	checked := &compiler{config: c, deferred: map[string]string{}}
	_, err := checked.compile()
	c.Lines = checked.deferred
	// Caddy saves the JSON, and logs it at debug level.
	for i, k := range c.AutomationKeys {
		if sum, err := bearer.KeyDigest(strings.TrimSpace(k.Key)); err == nil && !strings.Contains(k.Key, "{") {
			c.AutomationKeys[i].Key = bearer.KeyHash(sum)
		}
	}
	return err
}

func (p positions) siteOptions(c *config) options {
	return options{
		"github": {usage: "<client_id> <client_secret>", min: 2, max: 2, hasBlock: true, parse: func(l line) error {
			c.GitHub, p["github"] = &githubConfig{ClientID: l.args[0], ClientSecret: l.args[1]}, l.position
			return options{
				"url":            p.text("github.url", "<url>", &c.GitHub.URL),
				"api_url":        p.text("github.api_url", "<url>", &c.GitHub.APIURL),
				"webhook_secret": p.text("github.webhook_secret", "<secret>", &c.GitHub.WebhookSecret),
				"scopes":         p.list("github.scopes", "<scope...>", &c.GitHub.Scopes),
			}.apply(l)
		}},
		"allow":  p.allow("allow", &c.Allow),
		"mcp":    {usage: "<path>", min: 1, max: 1, repeatable: true, hasBlock: true, parse: func(l line) error { return p.parseMCP(l, c) }},
		"api":    {usage: "<path>", min: 1, max: 1, repeatable: true, hasBlock: true, parse: func(l line) error { return p.parseAPI(l, c) }},
		"public": p.list("public", "<path...>", &c.Public),
		"automation_key": {usage: "<name> <login>[:<id>] <key>", min: 3, max: 3, repeatable: true, parse: func(l line) error {
			p[item("automation_keys", len(c.AutomationKeys))] = l.position
			c.AutomationKeys = append(c.AutomationKeys, keyConfig{l.args[0], l.args[1], l.args[2]})
			return nil
		}},
		"accept_github_tokens":      toggle(func(on bool) { c.AcceptGitHubTokens = on }),
		"redirects":                 p.list("redirects", "<preset or https prefix...>", &c.Redirects),
		"origins":                   p.list("origins", "<origin...>", &c.Origins),
		"client_metadata_documents": toggle(func(on bool) { c.ClientMetadataDocuments = &on }),
		"advertise_iss":             toggle(func(on bool) { c.AdvertiseIss = &on }),
		"access_token_ttl":          p.duration("access_token_ttl", &c.AccessTokenTTL),
		"session_ttl":               p.duration("session_ttl", &c.SessionTTL),
		"refresh_token_ttl": {usage: "<idle> [<absolute>]", min: 1, max: 2, parse: func(l line) (err error) {
			p["refresh_token_ttl"], p["refresh_token_max_age"] = l.position, l.position
			if c.RefreshTokenTTL, err = parseDuration(l, l.args[0]); err == nil && len(l.args) == 2 {
				c.RefreshTokenMaxAge, err = parseDuration(l, l.args[1])
			}
			return err
		}},
		"refresh_grace": {usage: "<duration>", min: 1, max: 1, parse: func(l line) (err error) {
			if d, err := caddy.ParseDuration(l.args[0]); err == nil && d == 0 {
				return nil
			}
			c.RefreshGrace, err = parseDuration(l, l.args[0])
			return err
		}},
		"recheck": p.duration("recheck", &c.Recheck),
		"signing_key_rotation": {usage: "<duration>|off", min: 1, max: 1, parse: func(l line) (err error) {
			if p["signing_key_rotation"], c.SigningKeyRotation = l.position, -1; l.args[0] != "off" {
				c.SigningKeyRotation, err = parseDuration(l, l.args[0])
			}
			return err
		}},
		"rate_limit": {usage: "<requests> <window>, or rate_limit off", min: 1, max: 2, parse: func(l line) error { return p.parseRateLimit(l, c) }},
		"store":      {usage: storeUsage, min: 2, max: 2, parse: func(l line) error { return p.parseStore(l, c) }},
		"secrets":    {usage: secretsUsage, min: 1, max: 2, hasBlock: true, parse: func(l line) error { return p.parseSecrets(l, c) }},
		"brand": {usage: "{ ... }", hasBlock: true, parse: func(l line) error {
			c.Brand = &brandConfig{}
			return options{
				"title":   p.text("brand.title", `"<text>"`, &c.Brand.Title),
				"tagline": p.text("brand.tagline", `"<text>"`, &c.Brand.Tagline),
				"logo":    p.text("brand.logo", "<url>", &c.Brand.Logo),
			}.apply(l)
		}},
	}
}

const allowUsage = "org <org...>, allow team <org/slug...>, allow user <login...> or allow any_github_user"

func (p positions) allow(key string, into **allowConfig) option {
	return option{usage: allowUsage, min: 1, max: many, repeatable: true, parse: func(l line) error {
		if *into == nil {
			*into = &allowConfig{}
		}
		a, kind, names := *into, l.args[0], l.args[1:]
		lists := map[string]*[]string{"org": &a.Orgs, "team": &a.Teams, "user": &a.Users}
		switch p[key] = l.position; {
		case kind == "any_github_user" && len(names) == 0:
			a.AnyGitHubUser = true
		case lists[kind] != nil && len(names) > 0:
			p.extend(l, key+"."+kind+"s", lists[kind], names)
		default:
			return l.errorf("cannot read \"allow %s\": write allow %s", kind, allowUsage)
		}
		return nil
	}}
}

func (p positions) resourceOptions(l line, key string, r *resourceConfig) options {
	r.Path, p[key] = l.args[0], l.position
	return options{
		"allow": p.allow(key+".allow", &r.Allow),
		"pass_github_token": {usage: "[<header>]", max: 1, parse: func(l line) error {
			r.PassGitHubToken, p[key+".pass_github_token"] = cmp.Or(strings.Join(l.args, ""), "X-Forwarded-Access-Token"), l.position
			if slices.Contains([]string{"on", "off", "true", "false"}, strings.ToLower(r.PassGitHubToken)) {
				return l.errorf("pass_github_token takes a header's name, not on or off: write it alone to turn it on, or remove it")
			}
			return nil
		}},
	}
}

func (p positions) parseMCP(l line, c *config) error {
	var m mcpConfig
	key := item("mcp", len(c.MCP))
	known := p.resourceOptions(l, key, &m.resourceConfig)
	known["tool"] = option{usage: "<glob...> { allow ... }", min: 1, max: many, repeatable: true, hasBlock: true, parse: func(l line) error {
		t, toolKey := toolConfig{Match: l.args}, item(key+".tools", len(m.Tools))
		p[toolKey] = l.position
		err := options{"allow": p.allow(toolKey+".allow", &t.Allow)}.apply(l)
		m.Tools = append(m.Tools, t)
		return err
	}}
	err := known.apply(l)
	c.MCP = append(c.MCP, m)
	return err
}

func (p positions) parseAPI(l line, c *config) error {
	var a apiConfig
	key := item("api", len(c.API))
	known := p.resourceOptions(l, key, &a.resourceConfig)
	known["accept"] = p.list(key+".accept", "<mcp path...>", &a.Accept)
	err := known.apply(l)
	c.API = append(c.API, a)
	return err
}

func (p positions) parseRateLimit(l line, c *config) (err error) {
	c.RateLimit, p["rate_limit"] = &rateLimitConfig{Off: len(l.args) == 1 && l.args[0] == "off"}, l.position
	if c.RateLimit.Off {
		return nil
	}
	if c.RateLimit.Requests, err = strconv.Atoi(l.args[0]); err != nil || len(l.args) != 2 {
		return l.errorf("rate_limit takes a number and a duration, as in rate_limit 300 1m, or off")
	}
	c.RateLimit.Window, err = parseDuration(l, l.args[1])
	return err
}
