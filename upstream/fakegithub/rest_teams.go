package fakegithub

import (
	"strconv"
	"strings"
)

// openTeam returns the team that a path names, by slug or by ID, or nil and the
// reason. One 404 stands for a missing team, a hidden one and a missing scope.
func (s *Server) openTeam(c *call) (*team, reply) {
	org := s.org(c.PathValue("org"))
	if org == nil {
		org = s.findAccount(func(a *account) bool { return a.isOrg && strconv.FormatInt(a.id, 10) == c.PathValue("org_id") })
	}
	asApp := c.token.kind == kindInstallation
	if org == nil || !c.acceptsReadOrg() || asApp && !c.readsMembers(org) {
		return nil, notFound()
	}
	if refusal, refused := s.guardMembers(c, org); refused {
		return nil, refusal
	}
	for slug, t := range org.teams {
		named := strings.EqualFold(slug, c.PathValue("slug")) || strconv.FormatInt(t.id, 10) == c.PathValue("team_id")
		visibleToApp := asApp && (!t.secret || !s.opts.HidesSecretTeams)
		if named && (visibleToApp || t.visibleTo(c.token.user) || s.stillShows(c.token.user, t)) {
			return t, reply{}
		}
	}
	return nil, notFound()
}

func (s *Server) getTeam(c *call) reply {
	t, refusal := s.openTeam(c)
	if t == nil {
		return refusal
	}
	return ok(s.teamJSON(t))
}

func (s *Server) getTeamMembership(c *call) reply {
	t, refusal := s.openTeam(c)
	if t == nil {
		return refusal
	}
	user := s.user(c.PathValue("login"))
	state := t.stateOf(user)
	if s.stillShows(user, t) {
		state = StateActive
	}
	if state == "" {
		return notFound()
	}
	role := "member"
	if user.memberships[t.org].role == RoleAdmin {
		role = "maintainer"
	}
	return ok(object{"state": state, "role": role, "url": s.teamURL(t) + "/memberships/" + user.login})
}
