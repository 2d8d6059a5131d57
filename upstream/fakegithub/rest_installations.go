package fakegithub

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
)

func (s *Server) getOrgInstallation(c *call) reply {
	org := s.org(c.PathValue("org"))
	if org == nil || org.appRestricted {
		return notFound()
	}
	return ok(s.installationJSON(org))
}

// mintInstallationToken narrows the token to the permissions in the body, if any.
func (s *Server) mintInstallationToken(c *call) reply {
	org := s.findAccount(func(a *account) bool {
		return a.isOrg && !a.appRestricted && strconv.FormatInt(installationID(a), 10) == c.PathValue("id")
	})
	if org == nil {
		return notFound()
	}
	if !org.installation.suspendedAt.IsZero() {
		return installationSuspended()
	}
	var body struct{ Permissions object }
	if err := json.NewDecoder(c.Body).Decode(&body); err != nil && !errors.Is(err, io.EOF) {
		return failure(http.StatusBadRequest, "Problems parsing JSON")
	}
	granted := org.installation.permissions()
	for name, level := range body.Permissions {
		if granted[name] != level {
			return failure(http.StatusUnprocessableEntity, "The permissions requested are not granted to this installation.")
		}
	}
	if len(body.Permissions) > 0 {
		granted = body.Permissions
	}
	t := s.issueInstallationToken(org, slices.Collect(maps.Keys(granted)))
	return reply{http.StatusCreated, object{"token": t.value, "expires_at": timestamp(t.expires), "permissions": granted, "repository_selection": "all"}}
}

func installationSuspended() reply {
	return failure(http.StatusForbidden, "This installation has been suspended")
}

func (s *Server) getAccountByID(c *call) reply {
	a := s.findAccount(func(a *account) bool { return strconv.FormatInt(a.id, 10) == c.PathValue("id") })
	if a == nil {
		return notFound()
	}
	return ok(s.profileJSON(a))
}

// readsMembers reports whether the caller may see who is in an org.
func (c *call) readsMembers(org *account) bool {
	if c.token == nil || org == nil || !c.token.permits(org, "members") {
		return false
	}
	return c.token.kind == kindInstallation || c.acceptsReadOrg() && c.token.user.memberOf(org)
}

// getMembershipOf gives a caller without the permission the same 404 as for a user
// who is no member.
func (s *Server) getMembershipOf(c *call) reply {
	org, user := s.org(c.PathValue("org")), s.user(c.PathValue("login"))
	if user == nil || !c.readsMembers(org) {
		return notFound()
	}
	m := s.membershipJSON(org, user)
	switch _, affiliated := user.memberships[org]; {
	case affiliated:
	case s.stillShows(user, org):
		m["state"], m["role"] = StateActive, RoleMember
	default:
		return notFound()
	}
	return ok(m)
}

// listOrgMembers shows an outsider the public members only, and still answers 200.
func (s *Server) listOrgMembers(c *call) reply {
	org := s.org(c.PathValue("org"))
	if org == nil {
		return notFound()
	}
	seesAll := c.readsMembers(org)
	return s.listUsers(c, func(user *account) bool {
		return (user.memberOf(org) || s.stillShows(user, org)) && (seesAll || user.memberships[org].public)
	})
}

func (s *Server) listTeamMembers(c *call) reply {
	t, refusal := s.openTeam(c)
	if t == nil {
		return refusal
	}
	return s.listUsers(c, func(user *account) bool { return t.stateOf(user) == StateActive || s.stillShows(user, t) })
}

func (s *Server) listUsers(c *call, keep func(*account) bool) reply {
	var users []*account
	for _, a := range s.accounts {
		if keep(a) {
			users = append(users, a)
		}
	}
	slices.SortFunc(users, func(x, y *account) int { return cmp.Compare(x.id, y.id) })
	return ok(paginate(c, s.origin, users, s.accountJSON))
}
