package fakegithub

import (
	"fmt"
	"slices"
	"strings"
)

// Team describes a team to add.
type Team struct {
	Slug string
	// Parent is the slug of a team in which this one's members count too.
	Parent string
	// Secret hides the team from all but its members and the org's admins.
	Secret bool
}

type team struct {
	id       int64
	org      *account
	slug     string
	secret   bool
	parent   *team
	children []*team
	members  map[*account]State
}

// AddTeam adds a team to an org and returns its ID. It panics if the slug is taken.
func (s *Server) AddTeam(org string, t Team) int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addTeam(s.mustOrg(org), t).id
}

// SetTeamMembership puts a user in a team. A user who has no membership of the
// org gets one, in the same state, since GitHub knows no team without it.
func (s *Server) SetTeamMembership(org, slug, login string, state State) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t, user := s.mustOrg(org).mustTeam(slug), s.mustUser(login)
	t.members[user] = state
	if _, ok := user.memberships[t.org]; !ok {
		user.memberships[t.org] = membership{state: state, role: RoleMember}
	}
}

// RemoveTeamMembership takes a user out of a team, and delivers
// membership/removed before it returns.
func (s *Server) RemoveTeamMembership(org, slug, login string) {
	s.announce(func() []event {
		return s.leave(s.mustOrg(org).mustTeam(slug), s.mustUser(login))
	})
}

// RenameTeam changes a team's slug and frees the old one. The ID stays.
func (s *Server) RenameTeam(org, slug, newSlug string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.mustOrg(org).mustTeam(slug)
	delete(t.org.teams, t.slug)
	t.slug = strings.ToLower(newSlug)
	t.org.teams[t.slug] = t
}

// DeleteTeam deletes a team and those below it, and delivers team/deleted for each.
// It sends nothing about their members, since GitHub is not known to do so always.
func (s *Server) DeleteTeam(org, slug string) {
	s.announce(func() []event { return s.deleteTeam(s.mustOrg(org).mustTeam(slug)) })
}

func (s *Server) deleteTeam(t *team) (events []event) {
	for len(t.children) > 0 {
		events = append(events, s.deleteTeam(t.children[0])...)
	}
	events = append(events, s.orgEvent("team", t.org, object{"action": "deleted", "team": s.teamJSON(t)}))
	t.detach()
	delete(t.org.teams, t.slug)
	return events
}

// DetachTeam takes a team from under its parent. It delivers team/edited, whose
// changes do not say so.
func (s *Server) DetachTeam(org, slug string) {
	s.announce(func() []event {
		t := s.mustOrg(org).mustTeam(slug)
		t.detach()
		return []event{s.orgEvent("team", t.org, object{"action": "edited", "changes": object{}, "team": s.teamJSON(t)})}
	})
}

func (t *team) detach() {
	if t.parent != nil {
		t.parent.children = slices.DeleteFunc(t.parent.children, func(child *team) bool { return child == t })
		t.parent = nil
	}
}

func (s *Server) addTeam(org *account, spec Team) *team {
	if org.team(spec.Slug) != nil {
		panic(fmt.Sprintf("fakegithub: the team %q exists", spec.Slug))
	}
	t := &team{id: s.next(), org: org, slug: strings.ToLower(spec.Slug), secret: spec.Secret, members: map[*account]State{}}
	if spec.Parent != "" {
		t.parent = org.mustTeam(spec.Parent)
		t.parent.children = append(t.parent.children, t)
	}
	org.teams[t.slug] = t
	return t
}

func (s *Server) leave(t *team, user *account) []event {
	if _, ok := t.members[user]; !ok {
		return nil
	}
	for above := t; above != nil && t.members[user] == StateActive; above = above.parent {
		s.linger(user, above)
	}
	delete(t.members, user)
	return []event{s.teamMemberRemoved(t, user)}
}

func (a *account) team(slug string) *team     { return a.teams[strings.ToLower(slug)] }
func (a *account) mustTeam(slug string) *team { return must(a.team(slug), "team", slug) }

// stateOf counts child teams. It is empty for a user who is in none of them.
func (t *team) stateOf(user *account) State {
	state := t.members[user]
	for _, child := range t.children {
		if inherited := child.stateOf(user); state != StateActive && inherited != "" {
			state = inherited
		}
	}
	return state
}

func (t *team) visibleTo(user *account) bool {
	return user.memberOf(t.org) &&
		(!t.secret || t.stateOf(user) == StateActive || user.memberships[t.org].role == RoleAdmin)
}
