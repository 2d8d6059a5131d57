package fakegithub

import (
	"net/http"
	"net/url"
)

// getOrgMembership answers 200 for invited users and billing managers too.
func (s *Server) getOrgMembership(c *call) reply {
	org := s.org(c.PathValue("org"))
	if org == nil {
		return notFound()
	}
	if !c.acceptsReadOrg() {
		return failure(http.StatusForbidden, "You need at least read:org scope to view your organization memberships.")
	}
	if refusal, refused := s.guardMembers(c, org); refused {
		return refusal
	}
	if _, affiliated := c.token.user.memberships[org]; !affiliated {
		return notFound()
	}
	return ok(s.membershipJSON(org, c.token.user))
}

// checkMember sends all but members to the public list, where most are missing.
func (s *Server) checkMember(c *call) reply {
	org, login := s.org(c.PathValue("org")), c.PathValue("login")
	if org == nil {
		return notFound()
	}
	if c.token == nil || !c.acceptsReadOrg() || !c.token.user.memberOf(org) {
		c.header.Set("Location", s.apiURL("/orgs/"+org.login+"/public_members/"+url.PathEscape(login)))
		return reply{status: http.StatusFound}
	}
	if refusal, refused := s.guardMembers(c, org); refused {
		return refusal
	}
	if user := s.user(login); user == nil || !user.memberOf(org) {
		return failure(http.StatusNotFound, "User does not exist or is not a member of the organization")
	}
	return noContent()
}

func (s *Server) checkPublicMember(c *call) reply {
	org, user := s.org(c.PathValue("org")), s.user(c.PathValue("login"))
	if user == nil || !user.memberOf(org) || !user.memberships[org].public {
		return failure(http.StatusNotFound, "User does not exist or is not a public member of the organization")
	}
	return noContent()
}

// getTeamMembership gives one 404 for a non-member, a hidden team and a missing scope.
func (s *Server) getTeamMembership(c *call) reply {
	org := s.org(c.PathValue("org"))
	if org == nil || !c.acceptsReadOrg() {
		return notFound()
	}
	if refusal, refused := s.guardMembers(c, org); refused {
		return refusal
	}
	t, user := org.team(c.PathValue("slug")), s.user(c.PathValue("login"))
	if t == nil || !t.visibleTo(c.token.user) || t.stateOf(user) == "" {
		return notFound()
	}
	role := "member"
	if user.memberships[org].role == RoleAdmin {
		role = "maintainer"
	}
	return ok(object{"state": t.stateOf(user), "role": role, "url": s.teamURL(t) + "/memberships/" + user.login})
}
