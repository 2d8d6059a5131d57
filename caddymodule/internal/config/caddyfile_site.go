package config

import (
	"strconv"

	"github.com/caddyserver/caddy/v2"
)

func (p positions) github(c *Config) option {
	return option{usage: "<client_id> <client_secret>", min: 2, max: 2, hasBlock: true, parse: func(l line) error {
		p["github"] = l.position
		c.GitHub = &githubConfig{ClientID: l.args[0], ClientSecret: l.args[1]}
		return options{
			"url":            p.text("github.url", "<url>", &c.GitHub.URL),
			"api_url":        p.text("github.api_url", "<url>", &c.GitHub.APIURL),
			"webhook_secret": p.text("github.webhook_secret", "<secret>", &c.GitHub.WebhookSecret),
			"private_key":    p.text("github.private_key", "<key>", &c.GitHub.PrivateKey),
			"actions_issuer": p.text("github.actions_issuer", "<url>", &c.GitHub.ActionsIssuer),
			"scopes":         p.list("github.scopes", "<scope...>", &c.GitHub.Scopes),
		}.apply(l)
	}}
}

func (p positions) automationKey(c *Config) option {
	return option{usage: "<name> <login>[:<id>] <key>", min: 3, max: 3, repeatable: true, parse: func(l line) error {
		p[item("automation_keys", len(c.AutomationKeys))] = l.position
		c.AutomationKeys = append(c.AutomationKeys, keyConfig{Name: l.args[0], Login: l.args[1], Key: l.args[2]})
		return nil
	}}
}

func (p positions) refreshTokenTTL(c *Config) option {
	return option{usage: "<idle> [<absolute>]", min: 1, max: 2, parse: func(l line) (err error) {
		p["refresh_token_ttl"] = l.position
		p["refresh_token_max_age"] = l.position
		c.RefreshTokenTTL, err = parseDuration(l, l.args[0])
		if err == nil && len(l.args) == 2 {
			c.RefreshTokenMaxAge, err = parseDuration(l, l.args[1])
		}
		return err
	}}
}

// grace reads a duration that may be zero, which is also its default.
func (p positions) grace(key string, into *caddy.Duration) option {
	return option{usage: "<duration>", min: 1, max: 1, parse: func(l line) error {
		grace, err := caddy.ParseDuration(l.args[0])
		if err == nil && grace == 0 {
			return nil
		}
		p[key] = l.position
		*into, err = parseDuration(l, l.args[0])
		return err
	}}
}

// noRotation is how the JSON form says "signing_key_rotation off".
const noRotation caddy.Duration = -1

func (p positions) signingKeyRotation(c *Config) option {
	return option{usage: "<duration>|off", min: 1, max: 1, parse: func(l line) (err error) {
		p["signing_key_rotation"] = l.position
		if l.args[0] == "off" {
			c.SigningKeyRotation = noRotation
			return nil
		}
		c.SigningKeyRotation, err = parseDuration(l, l.args[0])
		return err
	}}
}

func (p positions) rateLimit(c *Config) option {
	return option{usage: "<requests> <window>, or rate_limit off", min: 1, max: 2, parse: func(l line) error {
		p["rate_limit"] = l.position
		if len(l.args) == 1 && l.args[0] == "off" {
			c.RateLimit = &rateLimitConfig{Off: true}
			return nil
		}
		requests, err := strconv.Atoi(l.args[0])
		if err != nil || len(l.args) != 2 {
			return l.errorf("rate_limit takes a number and a duration, as in rate_limit 300 1m, or off")
		}
		window, err := parseDuration(l, l.args[1])
		c.RateLimit = &rateLimitConfig{Requests: requests, Window: window}
		return err
	}}
}

func (p positions) brand(c *Config) option {
	return option{usage: "{ ... }", hasBlock: true, parse: func(l line) error {
		c.Brand = &brandConfig{}
		return options{
			"title":   p.text("brand.title", `"<text>"`, &c.Brand.Title),
			"tagline": p.text("brand.tagline", `"<text>"`, &c.Brand.Tagline),
			"logo":    p.text("brand.logo", "<url>", &c.Brand.Logo),
		}.apply(l)
	}}
}
