package config

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"slices"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/workflow"
)

var (
	eventName = regexp.MustCompile(`^[a-z_]+$`)
	// outsidersEvent matches the events that somebody who cannot push can bring about.
	outsidersEvent = regexp.MustCompile(`^(pull_request.*|issue.*|discussion.*|workflow_run|fork|watch|gollum|dynamic)$`)
)

func (b *compiler) actionsIssuer(p *Plan, web *url.URL) {
	p.ActionsIssuer = github.ActionsIssuer(web)
	if b.GitHub.ActionsIssuer != "" {
		issuer, _ := b.address("github.actions_issuer", b.GitHub.ActionsIssuer, "https://token.actions.githubusercontent.com/acme")
		p.ActionsIssuer = issuer.String()
	}
}

func (b *compiler) workflows(p *Plan) {
	for i, c := range b.Workflows {
		key := item("workflows", i)
		rule := &workflow.Rule{}
		name, ok := b.value(key+".name", c.Name)
		if ok && !IsKeyName(name) {
			b.fail(key+".name", "a workflow's name is up to 64 letters, digits, dots, hyphens and underscores, such as deploy")
		}
		if ok && slices.ContainsFunc(p.Workflows, func(other *workflow.Rule) bool { return other.Name == name }) {
			b.fail(key+".name", "another workflow has the same name: give each its own")
		}
		rule.Name = name
		if login, ok := b.value(key+".login", c.Login); ok {
			var err error
			rule.User, err = access.ParseName(login)
			b.check(key+".login", err)
		}
		b.workflowRepository(key, c.Repository, rule)
		b.workflowConditions(p, key, c, rule)
		p.Workflows = append(p.Workflows, rule)
	}
	for _, rule := range p.Workflows {
		rule.Owner.ID = cmp.Or(rule.Owner.ID, writtenID(p, rule.Owner.Name))
	}
}

// writtenID returns the ID that any line gives for a user or an org, or 0. A name that
// has one is not looked up, since it may have changed hands.
func writtenID(p *Plan, name string) int64 {
	var accounts []access.Name
	for _, allow := range p.Rules {
		for _, g := range allow.Groups {
			accounts = append(accounts, g.Org)
		}
		accounts = append(accounts, allow.Users...)
	}
	for _, rule := range p.Workflows {
		accounts = append(accounts, rule.Owner, rule.User)
	}
	for _, key := range p.Keys {
		accounts = append(accounts, key.User)
	}
	for _, account := range accounts {
		if account.Name == name && account.ID != 0 {
			return account.ID
		}
	}
	return 0
}

func (b *compiler) workflowRepository(key, text string, rule *workflow.Rule) {
	if text == "" {
		b.fail(key, "a workflow needs its repository: add a line such as \"repository acme/app\"")
		return
	}
	if repository, ok := b.value(key+".repository", text); ok {
		b.check(key+".repository", rule.SetRepository(repository))
	}
}

func (b *compiler) workflowConditions(p *Plan, key string, c workflowConfig, rule *workflow.Rule) {
	switch {
	case len(c.Refs)+len(c.Environments) == 0:
		b.fail(key, "anybody who can push a branch would get in: add a ref line, such as \"ref refs/heads/main\", or an environment line")
	case len(c.Refs) == 0:
		p.Warn("workflow %s has an environment and no ref, and any branch can name an environment that is not protected: protect it at GitHub, or add a ref line", rule.Name)
	}
	b.each(key+".refs", c.Refs, rule.AddRef)
	b.each(key+".environments", c.Environments, func(name string) error {
		rule.Environments = append(rule.Environments, name)
		return nil
	})
	b.each(key+".events", c.Events, func(event string) error {
		if !eventName.MatchString(event) {
			return fmt.Errorf("%q is not an event's name: write it as in a workflow file, such as push or workflow_dispatch", event)
		}
		if outsidersEvent.MatchString(event) {
			p.Warn("workflow %s allows the event %s, which people who cannot push to the repository can cause: remove it, unless those jobs run nothing of theirs", rule.Name, event)
		}
		rule.Events = append(rule.Events, event)
		return nil
	})
	if len(c.Events) == 0 {
		rule.Events = workflow.DefaultEvents()
	}
}
