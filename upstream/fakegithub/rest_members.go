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
	if s.opts.HidesNonMembers && c.token.kind == kindAppUser && org.appRestricted {
		return noAccessToMembership()
	}
	if refusal, refused := s.guardMembers(c, org); refused {
		return refusal
	}
	m := s.membershipJSON(org, c.token.user)
	switch _, affiliated := c.token.user.memberships[org]; {
	case affiliated:
	case s.stillShows(c.token.user, org):
		m["state"], m["role"] = StateActive, RoleMember
	case s.opts.HidesNonMembers && c.token.kind == kindAppUser:
		return noAccessToMembership()
	default:
		return notFound()
	}
	return ok(m)
}

func noAccessToMembership() reply {
	return failure(http.StatusForbidden, "You do not have access to this organization membership.")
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
