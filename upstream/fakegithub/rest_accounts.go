package fakegithub

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

func (s *Server) getViewer(c *call) reply { return ok(s.profileJSON(c.token.user)) }

// getAccount answers for an org too: only "type" tells the two apart.
func (s *Server) getAccount(c *call) reply {
	a := s.account(c.PathValue("login"))
	if a == nil {
		return notFound()
	}
	return ok(s.profileJSON(a))
}

func (s *Server) getOrg(c *call) reply {
	org := s.org(c.PathValue("org"))
	switch {
	case org == nil:
		return notFound()
	case c.token.needsSSO(org):
		return s.ssoRequired(c, org)
	}
	o := s.orgJSON(org)
	o["type"], o["html_url"], o["created_at"] = org.typeName(), s.origin+"/"+org.login, timestamp(seedTime)
	return ok(o)
}

// profileJSON leaves name and email null, as they are for many real accounts.
func (s *Server) profileJSON(a *account) object {
	o := s.accountJSON(a)
	o["name"], o["email"], o["created_at"] = nil, nil, timestamp(seedTime)
	return o
}

func (s *Server) listViewerOrgs(c *call) reply {
	if !c.accepts("admin:org", "read:org", "user", "write:org") {
		return failure(http.StatusForbidden, "You need at least read:org scope or user scope to list your organizations.")
	}
	if c.token.kind == kindFineGrained {
		return ok([]object{})
	}
	return ok(paginate(c, s.origin, c.reachableOrgs(), s.orgJSON))
}

// reachableOrgs leaves out the orgs that shut the token out. Only those that do
// so through SAML leave a trace, in X-GitHub-SSO.
func (c *call) reachableOrgs() []*account {
	var orgs []*account
	var withheld []string
	for _, org := range c.token.user.orgs() {
		switch {
		case c.token.unapprovedBy(org) || !c.token.permits(org, "metadata"):
		case c.token.needsSSO(org):
			withheld = append(withheld, strconv.FormatInt(org.id, 10))
		default:
			orgs = append(orgs, org)
		}
	}
	if len(withheld) > 0 {
		c.header.Set("X-GitHub-SSO", "partial-results; organizations="+strings.Join(withheld, ","))
	}
	return orgs
}

// orgs returns the orgs of which a user is a member, by ID.
func (a *account) orgs() []*account {
	var orgs []*account
	for org := range a.memberships {
		if a.memberOf(org) {
			orgs = append(orgs, org)
		}
	}
	slices.SortFunc(orgs, func(x, y *account) int { return cmp.Compare(x.id, y.id) })
	return orgs
}
