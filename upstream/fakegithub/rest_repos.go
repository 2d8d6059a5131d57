package fakegithub

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
)

func (s *Server) getRepo(c *call) reply {
	r, refusal := s.openRepo(c, "metadata")
	if r == nil {
		return refusal
	}
	return ok(s.repoJSON(r))
}

// openRepo returns the repository in c's path, or nil and the reason. A private
// one that the caller may not see is reported as missing.
func (s *Server) openRepo(c *call, permission string) (*repo, reply) {
	c.accepts("repo")
	r := s.repo(c.PathValue("owner"), c.PathValue("repo"))
	switch {
	case r == nil:
		return nil, s.missingRepo(c)
	case !c.token.sees(r):
		return nil, notFound()
	case c.token.needsSSO(r.owner):
		return nil, s.ssoRequired(c, r.owner)
	case r.private && c.token.unapprovedBy(r.owner):
		return nil, appRestricted(r.owner)
	case r.private && !c.token.permits(r.owner, permission):
		return nil, c.notAccessible(permission)
	default:
		return r, reply{}
	}
}

func (t *token) sees(r *repo) bool {
	if !r.private {
		return true
	}
	return t != nil && (t.user == r.owner && !t.user.isOrg || t.user.memberOf(r.owner)) &&
		t.permits(r.owner, "metadata") && (!t.scoped() || hasScope(t.scopes, "repo"))
}

func (s *Server) listViewerRepos(c *call) reply {
	query := c.URL.Query()
	if query.Has("type") && (query.Has("visibility") || query.Has("affiliation")) {
		return failure(http.StatusUnprocessableEntity, "If you specify visibility or affiliation, you cannot specify type.")
	}
	kind, affiliation := query.Get("type"), cmp.Or(query.Get("affiliation"), "owner,organization_member")
	var owners []*account
	if strings.Contains(affiliation, "owner") && kind != "member" {
		owners = append(owners, c.token.user)
	}
	if strings.Contains(affiliation, "organization_member") && kind != "owner" {
		owners = append(owners, c.reachableOrgs()...)
	}
	return s.listRepos(c, owners, cmp.Or(query.Get("visibility"), kind), "full_name")
}

func (s *Server) listOrgRepos(c *call) reply {
	org := s.org(c.PathValue("org"))
	switch {
	case org == nil:
		return notFound()
	case c.token.needsSSO(org):
		return s.ssoRequired(c, org)
	default:
		return s.listRepos(c, []*account{org}, c.URL.Query().Get("type"), "created")
	}
}

// listRepos silently leaves out what the caller may not see.
func (s *Server) listRepos(c *call, owners []*account, filter, defaultSort string) reply {
	var repos []*repo
	for _, owner := range owners {
		for _, r := range owner.repos {
			hidden := !c.token.sees(r) || r.private && c.token.unapprovedBy(owner)
			unwanted := filter == "public" && r.private || filter == "private" && !r.private || filter == "forks"
			if !hidden && !unwanted {
				repos = append(repos, r)
			}
		}
	}
	query := c.URL.Query()
	sortRepos(repos, cmp.Or(query.Get("sort"), defaultSort), query.Get("direction"))
	return ok(paginate(c, s.origin, repos, s.repoJSON))
}

// sortRepos defaults to ascending for names and to descending for dates.
func sortRepos(repos []*repo, by, direction string) {
	slices.SortFunc(repos, func(a, b *repo) int {
		switch by {
		case "full_name":
			return strings.Compare(strings.ToLower(a.fullName()), strings.ToLower(b.fullName()))
		case "updated", "pushed":
			return cmp.Or(a.pushed.Compare(b.pushed), cmp.Compare(a.id, b.id))
		default:
			return a.created.Compare(b.created)
		}
	})
	if direction == "desc" || direction == "" && by != "full_name" {
		slices.Reverse(repos)
	}
}
