// Package workflow lets jobs of GitHub Actions in with no stored secret. A job trades its
// OIDC token for an access token, which acts as a user just as an automation key does.
// Start at [Service.Redeem].
package workflow

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// Members binds and judges the users whom jobs act as.
type Members interface {
	UserID(ctx context.Context, n access.Name) (int64, error)
	Authorize(ctx context.Context, caller *membership.Caller, policy access.Policy, now time.Time) (access.Pass, error)
}

// Options is what a Service works with.
type Options struct {
	// Audience is the gateway's issuer.
	Audience string
	Rules    []*Rule
	Keys     *Keys
	Store    *store.Store
	GitHub   *github.Client
	Members  Members
}

// Service judges jobs by one config.
type Service struct {
	Options
	rules []*boundRule
}

// New returns a Service. It does no I/O.
func New(opts Options) *Service {
	s := &Service{Options: opts}
	for _, rule := range opts.Rules {
		bound := &boundRule{Rule: rule, store: opts.Store, github: opts.GitHub}
		bound.ownerID.Store(rule.Owner.ID)
		bound.repositoryID.Store(rule.Repository.ID)
		s.rules = append(s.rules, bound)
	}
	return s
}

// BindNames binds the repositories to their IDs now, before a name can change hands.
func (s *Service) BindNames(ctx context.Context, log *zap.Logger) {
	for _, rule := range s.rules {
		err := rule.load(ctx)
		if err == nil {
			err = rule.bind(ctx)
		}
		if err != nil && ctx.Err() == nil {
			log.Warn(`could not look up a workflow's repository, so its jobs are refused for now. Check its spelling. If it is private, write it as <owner>:<id>/<repo>:<id>, with the IDs from "gh api repos/<owner>/<repo> --jq .owner.id,.id"`,
				zap.String("workflow", rule.Name), zap.String("repository", rule.fullName()), zap.Error(err))
		}
	}
}

// Verify returns the claims of a genuine token that is meant for this gateway. That
// proves little: every repository on GitHub can get one.
func (s *Service) Verify(ctx context.Context, text string) (*Assertion, error) {
	return readAssertion(ctx, text, s.Keys, s.Audience, s.Store.Now())
}

// Redeem decides whether a job may have a token under a policy, and if so spends its
// assertion. It fills in caller as far as it gets, for the audit log.
func (s *Service) Redeem(ctx context.Context, a *Assertion, policy access.Policy, caller *membership.Caller) (pass access.Pass, _ error) {
	rule, err := s.match(ctx, &a.Job)
	if err != nil {
		return pass, err
	}
	caller.Login, caller.Client = rule.User.Name, rule.Name
	caller.UserID, err = s.userOf(ctx, rule)
	if err != nil {
		return pass, err
	}
	// Another replica may have changed the record a moment ago.
	if _, err := s.Store.ReloadUser(ctx, caller.UserID); err != nil {
		return pass, err
	}
	pass, err = s.Members.Authorize(ctx, caller, policy, time.Now())
	if err != nil {
		return pass, err
	}
	// This comes last, so that a stranger writes nothing and an outage spends nothing.
	used := store.Ticket{Kind: store.UsedJobToken, ID: store.Hash(a.Issuer + " " + a.ID)}
	err = s.Store.ClaimTicket(ctx, used, true, time.Now().Add(maxLife+2*clockSkew))
	if errors.Is(err, store.ErrConflict) {
		return pass, refuse("assertion_reuse", "The assertion was already used, and works only once. Ask the runner for a new token each time.")
	}
	return pass, err
}

// Confirm checks that the block which gave a job its token would give it the same now.
// A nil Service has no blocks.
func (s *Service) Confirm(ctx context.Context, claims *token.Claims) error {
	if s == nil {
		return blockChanged()
	}
	i := slices.IndexFunc(s.rules, func(rule *boundRule) bool { return rule.Name == claims.ClientID })
	if i < 0 {
		return blockChanged()
	}
	rule := s.rules[i]
	own, err := isOwnJob(ctx, rule, claims.Job)
	if err != nil {
		return err
	}
	if !own || len(rule.unmet(claims.Job)) > 0 {
		return blockChanged()
	}
	userID, err := s.userOf(ctx, rule)
	if err == nil && userID != claims.UserID {
		return blockChanged()
	}
	return err
}

func blockChanged() error {
	return refusal.New(refusal.InvalidToken, "workflow_changed", "The workflow block that gave this job its token is gone, or no longer fits it. Trade a new token, or ask the operator.")
}

// match returns the first rule that a job meets, or else says how it fails the nearest.
func (s *Service) match(ctx context.Context, job *token.Job) (*boundRule, error) {
	var fewest []string
	for _, rule := range s.rules {
		own, err := isOwnJob(ctx, rule, job)
		if err != nil {
			return nil, err
		}
		if !own {
			continue
		}
		unmet := rule.unmet(job)
		if len(unmet) == 0 {
			return rule, nil
		}
		if fewest == nil || len(unmet) < len(fewest) {
			fewest = unmet
		}
	}
	if fewest == nil {
		return nil, otherRepository(job)
	}
	return nil, unmetConditions(fewest)
}

// isOwnJob reports whether a job ran in the rule's repository.
func isOwnJob(ctx context.Context, rule *boundRule, job *token.Job) (bool, error) {
	err := rule.load(ctx)
	// Only a job with the same name is a reason to ask GitHub, or strangers could drain the quota.
	if err == nil && strings.EqualFold(job.Repository, rule.fullName()) {
		err = rule.bind(ctx)
	}
	if err != nil && !errors.Is(err, github.ErrNoSuchName) {
		return false, err
	}
	return rule.isBound() && job.OwnerID == rule.ownerID.Load() && job.RepositoryID == rule.repositoryID.Load(), nil
}

func (s *Service) userOf(ctx context.Context, rule *boundRule) (int64, error) {
	id, err := s.Members.UserID(ctx, rule.User)
	if errors.Is(err, github.ErrNoSuchName) {
		return 0, refusal.New(refusal.Unproven, "unknown_login", "This workflow acts as %s, and GitHub shows no such login. Ask the operator to correct it, or to write it as %[1]s:<numeric ID>.", rule.User.Name)
	}
	return id, err
}
