package membership

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
)

// AsksApp reports whether the config has the GitHub App's private key.
func (s *Service) AsksApp() bool { return s.opts.App != nil }

// appStandsIn returns the user whose missing token the app stands in for, or 0.
func (s *Service) appStandsIn(ctx context.Context, src source) int64 {
	stored, ok := src.(storedToken)
	if !ok || !s.AsksApp() {
		return 0
	}
	u, err := s.opts.Store.User(ctx, stored.userID)
	if err != nil || !u.IsTokenlessByChoice() {
		return 0
	}
	return u.ID
}

// runAppRound is runRound for a user with no token. Each org has an installation of
// its own, and holds up only who needs it.
func (s *Service) runAppRound(ctx context.Context, userID int64, q *inquiry, claimed []string) {
	if slices.Contains(claimed, access.Account) {
		q.finish(map[string]error{access.Account: nil}) // It was claimed just before a sign-out.
	}
	var orgs sync.WaitGroup
	for _, groups := range s.groupsByOrg(claimed) {
		orgs.Go(func() { q.finish(s.askAppInOrg(ctx, userID, groups, github.Urgent)) })
	}
	orgs.Wait()
}

// askApp asks about a user whatever else is under way, as askNow does.
func (s *Service) askApp(ctx context.Context, userID int64, wanted []string, p github.Priority) error {
	var failures []error
	for _, groups := range s.groupsByOrg(wanted) {
		outcomes := s.askAppInOrg(ctx, userID, groups, p)
		for _, g := range groups {
			failures = append(failures, outcomes[g.Key])
		}
	}
	return cmp.Or(failures...)
}

func (s *Service) groupsByOrg(wanted []string) map[string][]access.Group {
	byOrg := map[string][]access.Group{}
	for _, g := range s.groups {
		if slices.Contains(wanted, g.Key) {
			byOrg[g.Org.Name] = append(byOrg[g.Org.Name], g)
		}
	}
	return byOrg
}

// askAppInOrg asks about groups of one org, records the answers, and returns the
// outcome for each group.
func (s *Service) askAppInOrg(ctx context.Context, userID int64, groups []access.Group, p github.Priority) map[string]error {
	outcomes := map[string]error{}
	answer, err := s.surveyAsApp(ctx, userID, groups, p, outcomes)
	if err == nil && len(answer.Facts) > 0 {
		_, err = s.apply(ctx, userID, AppAnswered{answer})
	}
	for _, g := range groups {
		outcomes[g.Key] = cmp.Or(outcomes[g.Key], err)
	}
	return outcomes
}

// openOrg returns the app's view of an org, whose name is bound to its ID by then.
func (s *Service) openOrg(ctx context.Context, org string, p github.Priority) (github.Org, error) {
	id, err := s.names.load(ctx, name{orgName, org})
	if err != nil {
		return github.Org{}, err
	}
	opened, err := s.opts.App.Open(ctx, org, id, p)
	if err != nil || id != 0 {
		return opened, err
	}
	id, err = s.names.bindID(ctx, name{orgName, org}, opened.ID)
	if err != nil {
		return github.Org{}, err
	}
	return s.opts.App.Open(ctx, org, id, p)
}
