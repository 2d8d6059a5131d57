package membership

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

var errLoginChanged = refusal.New(refusal.Unavailable, "github_login_changed", "The GitHub account changed its login while it was being checked. Keep your tokens and try again.")

// appSurvey is the app's questions about one user in one org. They go by login, which
// can change hands, so each answer is tied to the user's ID before it counts.
type appSurvey struct {
	s      *Service
	org    github.Org
	userID int64
	login  string
}

// surveyAsApp returns the answers about groups of one org. A group that fails alone
// goes in failures.
func (s *Service) surveyAsApp(ctx context.Context, userID int64, groups []access.Group, p github.Priority, failures map[string]error) (access.Proof, error) {
	u, err := s.opts.Store.ReloadUser(ctx, userID)
	if err != nil {
		return access.Proof{}, err
	}
	answer := access.Proof{At: s.now().UnixMilli(), Revision: u.Proof.Revision}
	v := &appSurvey{s: s, userID: userID, login: u.Proof.Login}
	if u.Proof.App != nil {
		v.login = cmp.Or(u.Proof.App.Login, v.login)
	}
	v.org, err = s.openOrg(ctx, groups[0].Org.Name, p)
	if err != nil {
		return answer, err
	}
	results, err := v.askGroups(ctx, groups)
	if err != nil {
		return answer, err
	}

	answer.Login = v.login
	for _, r := range results {
		if r.err != nil {
			failures[r.fact.Group] = r.err
			continue
		}
		r.fact.At, r.fact.Revision, r.fact.OrgID = answer.At, answer.Revision, v.org.ID
		answer.Facts = append(answer.Facts, r.fact)
	}
	if slices.ContainsFunc(answer.Facts, func(f access.Fact) bool { return f.Standing == access.NotMember }) {
		err = v.org.Verify(ctx)
	}
	return answer, err
}

// askGroups asks about the org first, since only that reply says whom it is about.
func (v *appSurvey) askGroups(ctx context.Context, groups []access.Group) ([]result, error) {
	inOrg, err := v.isInOrg(ctx)
	if err != nil {
		return nil, err
	}
	if !inOrg {
		return v.outsideOf(ctx, groups[0].Org.Name), nil
	}

	results, askedTeam := make([]result, len(groups)), false
	var calls sync.WaitGroup
	for i, g := range groups {
		if g.Team == "" {
			results[i].fact = access.Fact{Group: g.Key, Standing: access.Member}
			continue
		}
		askedTeam = true
		calls.Go(func() { results[i] = v.askTeam(ctx, g) })
	}
	calls.Wait()
	if !askedTeam {
		return results, nil
	}
	current, err := v.org.Login(ctx, v.userID)
	if err == nil && !strings.EqualFold(current, v.login) {
		err = errLoginChanged
	}
	return results, err
}

// isInOrg believes a no only once the login is seen to be the user's still.
func (v *appSurvey) isInOrg(ctx context.Context) (_ bool, err error) {
	for range maxRounds {
		var holder github.OrgMember
		if v.login != "" {
			holder, err = v.org.Member(ctx, v.login)
		}
		if err != nil || holder.UserID == v.userID {
			return holder.Active, err
		}
		current, err := v.org.Login(ctx, v.userID)
		if err != nil || current == "" || holder.UserID == 0 && strings.EqualFold(current, v.login) {
			return false, err
		}
		v.login = current
	}
	return false, errLoginChanged
}

// outsideOf returns a no for an org and for each of its teams.
func (v *appSurvey) outsideOf(ctx context.Context, org string) (results []result) {
	for _, g := range v.s.groups {
		if g.Org.Name != org {
			continue
		}
		r := result{fact: access.Fact{Group: g.Key, Standing: access.NotMember}}
		if g.Team != "" {
			r.fact.TeamID, r.err = v.s.names.load(ctx, name{teamName, g.Key})
		}
		results = append(results, r)
	}
	return results
}

func (v *appSurvey) askTeam(ctx context.Context, g access.Group) result {
	f := access.Fact{Group: g.Key, Standing: access.NotMember}
	var (
		inTeam, seen bool
		err          error
	)
	f.TeamID, err = v.teamID(ctx, g)
	if err == nil && f.TeamID != 0 {
		inTeam, err = v.org.InTeam(ctx, f.TeamID, v.login)
		if err == nil && !inTeam {
			seen, err = v.org.SeesTeam(ctx, f.TeamID)
		}
	}
	switch {
	case inTeam:
		f.Standing = access.Member
	case !seen:
		f.Cause = causeTeamUnseen
		f.Remedy = fmt.Sprintf("The gateway's GitHub App sees no team %s. Ask the operator to check its name, or to give its new ID if it was deleted and made anew. If it is secret, %s must sign in with GitHub once.", g.Key, v.login)
	}
	return result{f, err}
}

// teamID binds a team's name if need be. It is 0 if the app sees no such team.
func (v *appSurvey) teamID(ctx context.Context, g access.Group) (int64, error) {
	team := name{teamName, g.Key}
	id, err := v.s.names.load(ctx, team)
	if err != nil || id != 0 {
		return id, err
	}
	id, err = v.org.FindTeam(ctx, g.Team)
	if err != nil || id == 0 {
		return 0, err
	}
	return v.s.names.bindID(ctx, team, id)
}
