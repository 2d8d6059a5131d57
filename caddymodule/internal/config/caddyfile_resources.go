package config

import (
	"slices"
	"strings"
)

const allowUsage = "org <org...>, allow team <org/slug...>, allow user <login...> or allow any_github_user"

func (p positions) allow(key string, into **allowConfig) option {
	return option{usage: allowUsage, min: 1, max: many, repeatable: true, parse: func(l line) error {
		p[key] = l.position
		if *into == nil {
			*into = &allowConfig{}
		}
		rule := *into
		kind, names := l.args[0], l.args[1:]
		switch {
		case kind == "any_github_user" && len(names) == 0:
			rule.AnyGitHubUser = true
		case kind == "org" && len(names) > 0:
			p.extend(l, key+".orgs", &rule.Orgs, names)
		case kind == "team" && len(names) > 0:
			p.extend(l, key+".teams", &rule.Teams, names)
		case kind == "user" && len(names) > 0:
			p.extend(l, key+".users", &rule.Users, names)
		default:
			return l.errorf("cannot read \"allow %s\": write allow %s", kind, allowUsage)
		}
		return nil
	}}
}

func (p positions) mcp(c *Config) option {
	return option{usage: "<path>", min: 1, max: 1, repeatable: true, hasBlock: true, parse: func(l line) error {
		key := item("mcp", len(c.MCP))
		p[key] = l.position
		server := mcpConfig{resourceConfig: resourceConfig{Path: l.args[0]}}
		known := p.resourceOptions(key, &server.resourceConfig)
		known["tool"] = p.tool(key+".tools", &server.Tools)
		known["run"] = p.run(key+".run", &server.Run)
		err := known.apply(l)
		c.MCP = append(c.MCP, server)
		return err
	}}
}

func (p positions) api(c *Config) option {
	return option{usage: "<path>", min: 1, max: 1, repeatable: true, hasBlock: true, parse: func(l line) error {
		key := item("api", len(c.API))
		p[key] = l.position
		api := apiConfig{resourceConfig: resourceConfig{Path: l.args[0]}}
		known := p.resourceOptions(key, &api.resourceConfig)
		known["accept"] = p.list(key+".accept", "<mcp path...>", &api.Accept)
		err := known.apply(l)
		c.API = append(c.API, api)
		return err
	}}
}

// resourceOptions lists the options that mcp and api blocks share.
func (p positions) resourceOptions(key string, r *resourceConfig) options {
	return options{
		"allow":             p.allow(key+".allow", &r.Allow),
		"pass_github_token": p.passGitHubToken(key+".pass_github_token", &r.PassGitHubToken),
		"to":                p.to(key+".to", &r.To),
		"user_rate_limit":   p.userRateLimit(key+".user_rate_limit", &r.UserRateLimit),
		"introspection":     p.introspection(key+".introspection", &r.Introspection),
	}
}

func (p positions) passGitHubToken(key string, header *string) option {
	return option{usage: "[<header>]", max: 1, parse: func(l line) error {
		p[key] = l.position
		*header = "X-Forwarded-Access-Token"
		if len(l.args) == 1 && l.args[0] != "" {
			*header = l.args[0]
		}
		if slices.Contains([]string{"on", "off", "true", "false"}, strings.ToLower(*header)) {
			return l.errorf("pass_github_token takes a header's name, not on or off: write it alone to turn it on, or remove it")
		}
		return nil
	}}
}

func (p positions) tool(listKey string, into *[]toolConfig) option {
	return option{usage: "<glob...> { allow ... }", min: 1, max: many, repeatable: true, hasBlock: true, parse: func(l line) error {
		key := item(listKey, len(*into))
		p[key] = l.position
		rule := toolConfig{Match: l.args}
		err := options{"allow": p.allow(key+".allow", &rule.Allow)}.apply(l)
		*into = append(*into, rule)
		return err
	}}
}
