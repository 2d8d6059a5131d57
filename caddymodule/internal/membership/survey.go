package membership

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
)

// survey is one token's questions to GitHub, once it is known whose token it is.
type survey struct {
	s      *Service
	token  string
	userID int64
	// account is the answer about the user, with the date and revision of all others.
	account access.Proof
	// before is what was known, which makes calls conditional.
	before access.Proof
	// isRaw says that the token is the caller's own, and not from a sign-in here.
	isRaw bool
}

// result is the answer about one group.
type result struct {
	fact access.Fact
	err  error
}

// identify asks whose token it is. For a known user, before is their last proof.
func (s *Service) identify(ctx context.Context, token string, userID int64, before access.Proof) (*survey, error) {
	v := &survey{s: s, token: token, userID: userID, before: before, account: access.Proof{
		Login: before.Login, AvatarURL: before.AvatarURL, ETag: before.ETag, At: s.now().UnixMilli(), Revision: before.Revision}}
	if before.Token.Scopes == "" {
		v.account.ETag = "" // Only a whole answer is sure to list them.
	}
	account, err := s.opts.GitHub.User(ctx, token, v.account.ETag)
	if err != nil {
		return nil, err
	}
	if !account.Unchanged {
		if userID != 0 && account.ID != userID {
			return nil, github.ErrBadToken
		}
		v.userID, v.account.Login, v.account.AvatarURL, v.account.ETag = account.ID, account.Login, account.AvatarURL, account.ETag
		v.account.Token.Scopes = access.AnyScope
		if account.Scoped {
			v.account.Token.Scopes = cmp.Or(strings.Join(account.Scopes, ","), "none")
		}
	}
	_, err = s.names.bindID(ctx, name{userName, strings.ToLower(v.account.Login)}, v.userID)
	return v, err
}

// askGroups asks about these groups, all at once, and about a team's org too where
// that is not known to be the user's. The channel is closed after the last result.
func (v *survey) askGroups(ctx context.Context, wanted []string) <-chan result {
	results := make(chan result, len(v.s.groups))
	var calls sync.WaitGroup
	send := func(g access.Group, ask func() result) {
		calls.Go(func() {
			r := ask()
			r.fact.Group, r.fact.At, r.fact.Revision = g.Key, v.account.At, v.account.Revision
			results <- r
		})
	}

	// askOrg asks once about each org, and returns a function that waits for the answer.
	orgs := map[string]func() result{}
	askOrg := func(org access.Name) func() result {
		if orgs[org.Name] == nil {
			g, answered := access.Group{Org: org, Key: org.Name}, make(chan struct{})
			var answer result
			send(g, func() result {
				defer close(answered)
				answer = v.askOrg(ctx, g)
				return answer
			})
			orgs[org.Name] = func() result {
				<-answered
				return answer
			}
		}
		return orgs[org.Name]
	}
	for _, g := range v.s.groups {
		switch {
		case !slices.Contains(wanted, g.Key):
		case g.Team == "":
			askOrg(g.Org)
		case v.canAskTeamAlone(g):
			send(g, func() result { return v.askTeam(ctx, g) })
		default:
			org := askOrg(g.Org)
			send(g, func() result { return v.askTeamAfter(ctx, g, org()) })
		}
	}
	go func() {
		calls.Wait()
		close(results)
	}()
	return results
}

// canAskTeamAlone is false where the org's answer may spare the call, as for a
// stranger, or must first show that its name leads to the right org.
func (v *survey) canAskTeamAlone(g access.Group) bool {
	ids, org := v.s.names.terms.Load().IDs, v.before.Fact(g.Org.Name)
	return org != nil && org.Standing == access.Member && ids.Team(g) != 0 && org.OrgID != 0 && org.OrgID == ids.Org(g)
}

func (v *survey) askOrg(ctx context.Context, g access.Group) result {
	orgID, err := v.s.names.load(ctx, name{orgName, g.Key})
	if err != nil {
		return result{err: err}
	}
	ids := access.Fact{OrgID: orgID}
	m, err := v.s.opts.GitHub.OrgMembership(ctx, v.token, g.Key, v.etag(g, ids))
	if err != nil {
		return result{err: err}
	}

	moved := false
	switch {
	case m.OrgID != 0:
		ids.OrgID, err = v.s.names.bindID(ctx, name{orgName, g.Key}, m.OrgID)
		moved = ids.OrgID != m.OrgID
	case m.Answer == github.Absent && orgID != 0 && wasMember(v.before.Fact(g.Key)):
		// GitHub says the same when the org has been renamed, which is nobody's departure.
		moved, err = v.s.opts.GitHub.OrgHasMoved(ctx, v.token, g.Key, orgID)
	}
	if err == nil && moved {
		return result{fact: orgHasMoved(g, ids.OrgID)}
	}
	return result{v.factFrom(m, g, ids), err}
}

// askTeamAfter gives a team its org's answer, unless that is a yes.
func (v *survey) askTeamAfter(ctx context.Context, g access.Group, org result) result {
	if org.err == nil && org.fact.Standing == access.Member {
		return v.askTeam(ctx, g)
	}
	org.fact.ETag, org.fact.TeamID = "", v.s.names.id(name{teamName, g.Key})
	return org
}

// askTeam goes by the team's ID, so that a new team of the same name counts for nothing.
func (v *survey) askTeam(ctx context.Context, g access.Group) result {
	team := name{teamName, g.Key}
	ids := access.Fact{OrgID: v.s.names.id(name{orgName, g.Org.Name})}
	var (
		m   github.Membership
		err error
	)
	ids.TeamID, err = v.s.names.load(ctx, team)
	if err == nil && ids.TeamID == 0 {
		ids.TeamID, m, err = v.s.opts.GitHub.FindTeam(ctx, v.token, g.Org.Name, g.Team)
		if ids.TeamID != 0 {
			ids.TeamID, err = v.s.names.bindID(ctx, team, ids.TeamID)
		}
	}
	if err == nil && ids.TeamID != 0 {
		m, err = v.s.opts.GitHub.TeamMembership(ctx, v.token, github.Team{OrgID: ids.OrgID, ID: ids.TeamID, Org: g.Org.Name}, v.account.Login, v.etag(g, ids))
	}
	if err != nil {
		return result{err: err}
	}
	return result{fact: v.factFrom(m, g, ids)}
}

// etag reuses an answer only for the org and team that it was about.
func (v *survey) etag(g access.Group, ids access.Fact) string {
	old := v.before.Fact(g.Key)
	if old == nil || old.OrgID != ids.OrgID || old.TeamID != ids.TeamID {
		return ""
	}
	return old.ETag
}
