package config

import (
	"fmt"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// resources compiles what is served, and to whom.
func (b *compiler) resources(p *Plan) {
	p.Table = &resource.Table{Issuer: p.Issuer.String()}
	if b.Allow == nil {
		b.fail("allow", "nobody is allowed in: add a line such as \"allow org acme\", or \"allow any_github_user\" if that is what you mean")
	}
	p.SiteRule = b.rule(p, "allow", b.Allow)
	site := access.Policy{Site: p.SiteRule}

	for i, m := range b.MCP {
		key := item("mcp", i)
		server := &resource.Resource{MCP: true, Policy: site}
		b.resource(p, key, m.resourceConfig, server)
		b.run(p, key+".run", m.Run, server)
		if m.To != nil && m.Run != nil {
			b.fail(key+".to", "a resource has one server: keep to for one that listens on HTTP, or run for a stdio program")
		}
		for j, t := range m.Tools {
			b.tool(p, item(key+".tools", j), t, server)
		}
	}
	for i, a := range b.API {
		key := item("api", i)
		api := &resource.Resource{Policy: site}
		b.resource(p, key, a.resourceConfig, api)
		b.each(key+".accept", a.Accept, func(path string) error {
			from := p.Table.ByURL(p.Table.Issuer + strings.TrimSuffix(path, "/"))
			// An mcp line that is faulty, or that holds a placeholder, may be the one that is meant.
			allKnown := len(p.Table.MCP) == len(b.MCP)
			if from == nil && allKnown {
				return fmt.Errorf("%s is not the path of an mcp resource: name one that is, or add \"mcp %[1]s\"", path)
			}
			if from != nil && len(from.Tools) > 0 {
				p.Warn("api %s accepts the tokens of mcp %s, whose tool rules do not guard it: a user can do there directly what a tool rule denies them. Give the API an allow line of its own, or remove accept", a.Path, path)
			}
			api.Accepts = append(api.Accepts, from)
			return nil
		})
	}
	b.each("public", b.Public, p.Table.AddPublic)
	warnOfSideDoors(p)
	if len(b.MCP)+len(b.API) == 0 {
		p.Warn("nothing is protected yet, and every path that is not public gets 404: add a line such as \"mcp /mcp\" or \"api /api\"")
	}
}

func (b *compiler) resource(p *Plan, key string, c resourceConfig, r *resource.Resource) {
	r.Policy = r.Policy.Narrow(b.rule(p, key+".allow", c.Allow))
	if name := b.optional(key+".pass_github_token", c.PassGitHubToken); name != "" {
		var err error
		r.TokenHeader, err = gate.TokenHeader(name)
		b.check(key+".pass_github_token", err)
	}
	if path, ok := b.value(key+".path", c.Path); ok {
		b.check(key+".path", p.Table.Add(path, r))
	}
	b.to(p, key+".to", c.To, r)
	b.userRateLimit(p, key+".user_rate_limit", c.UserRateLimit, r)
	b.introspection(p, key+".introspection", c.Introspection, r)
}

func (b *compiler) tool(p *Plan, key string, c toolConfig, server *resource.Resource) {
	if c.Allow == nil || len(c.Match) == 0 {
		b.fail(key, "a tool rule needs tool names and an allow line, as in: tool delete_* { allow team acme/platform }, on three lines")
	}
	rule := &resource.ToolRule{Policy: server.Policy.Narrow(b.rule(p, key+".allow", c.Allow))}
	b.each(key+".match", c.Match, rule.AddGlob)
	server.Tools = append(server.Tools, rule)
}

// rule returns nil for a block without allow lines.
func (b *compiler) rule(p *Plan, key string, c *allowConfig) *access.Rule {
	if c == nil {
		return nil
	}
	names := len(c.Orgs) + len(c.Teams) + len(c.Users)
	if !c.AnyGitHubUser && names == 0 {
		b.fail(key, "it lets nobody in: list orgs, teams or users")
	}
	if c.AnyGitHubUser && names > 0 {
		p.Warn("%s: any_github_user lets everybody in, so the allow lines beside it restrict nothing: remove it, unless they are there only to fill X-Forwarded-Groups", key)
	}
	rule := &access.Rule{Anyone: c.AnyGitHubUser}
	b.each(key+".orgs", c.Orgs, appendTo(&rule.Groups, access.ParseOrg))
	b.each(key+".teams", c.Teams, appendTo(&rule.Groups, access.ParseTeam))
	b.each(key+".users", c.Users, appendTo(&rule.Users, access.ParseName))
	b.check(key, rule.Check())
	p.Rules = append(p.Rules, rule)
	b.check(key, rule.CheckIDs(p.Rules))
	return rule
}

// appendTo returns a function that parses a text and adds the result to list.
func appendTo[T any](list *[]T, parse func(string) (T, error)) func(string) error {
	return func(text string) error {
		parsed, err := parse(text)
		if err == nil {
			*list = append(*list, parsed)
		}
		return err
	}
}
