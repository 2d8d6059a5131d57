package caddymodule

import (
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/workflow"
)

// workflowsFor returns nil for a config with no workflow block. A reload that leaves
// GitHub as it was keeps the keys of Actions.
func (s *state) workflowsFor(p *config.Plan, client *github.Client, members *membership.Service) *workflow.Service {
	if len(p.Workflows) == 0 {
		return nil
	}
	keys := workflow.NewKeys(p.ActionsIssuer, client)
	if g := s.newest(); g != nil && g.workflows != nil && g.plan.ActionsIssuer == p.ActionsIssuer {
		keys = g.workflows.Keys
	}
	return workflow.New(workflow.Options{Audience: p.Table.Issuer, Rules: p.Workflows, Keys: keys, Store: s.store, GitHub: client, Members: members})
}
