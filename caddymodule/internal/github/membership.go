package github

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Answer is what GitHub says when asked about a membership.
type Answer int

// The answers. Active, Absent, Pending and BillingManager say whether the user is a
// member. Those from NeedsSSO on are reasons why GitHub would not say.
const (
	// Unchanged means that the ETag sent is current.
	Unchanged Answer = iota
	Active
	Absent
	Pending
	BillingManager
	NeedsSSO
	AppNotApproved
	MissingPermission
	// NoAccess is what a GitHub App's token gets both for a user who is no member,
	// and for an org that has not installed the app.
	NoAccess
	// Forbidden is any other 403, such as that of an IP allow list.
	Forbidden
)

// Membership is an Answer with its details.
type Membership struct {
	Answer Answer
	ETag   string
	// OrgID is the ID of the org that answered to the name, if it said.
	OrgID int64
	// URL is where the user can resolve NeedsSSO or AppNotApproved.
	URL string
}

// OrgMembership asks whether the token's user is in an org.
func (c *Client) OrgMembership(ctx context.Context, token, org, etag string) (Membership, error) {
	return c.membership(ctx, org, call{endpoint: "org_membership", token: token, etag: etag,
		path: "/user/memberships/orgs/" + url.PathEscape(org)})
}

// Team names a team by its IDs, which outlast a change of its name or its org's.
type Team struct {
	OrgID, ID int64
	// Org is for the links in an answer.
	Org string
}

// TeamMembership asks whether login is in a team or one of its children.
func (c *Client) TeamMembership(ctx context.Context, token string, team Team, login, etag string) (Membership, error) {
	return c.membership(ctx, team.Org, call{endpoint: "team_membership", token: token, etag: etag,
		path: fmt.Sprintf("/organizations/%d/team/%d/memberships/%s", team.OrgID, team.ID, url.PathEscape(login))})
}

// FindTeam returns a team's ID or, where the token's user cannot see one of that
// slug, 0 and what that says of their membership.
func (c *Client) FindTeam(ctx context.Context, token, org, slug string) (int64, Membership, error) {
	r, err := c.rest(ctx, call{endpoint: "team", method: http.MethodGet, token: token, path: "/orgs/" + url.PathEscape(org) + "/teams/" + url.PathEscape(slug)})
	if err != nil {
		return 0, Membership{}, err
	}
	if r.status == http.StatusForbidden || r.status == http.StatusNotFound {
		return 0, c.withheld(r, org, token), nil
	}
	var team struct{ ID int64 }
	ok := r.decode(&team)
	if !ok || team.ID <= 0 {
		return 0, Membership{}, r.unexpected()
	}
	return team.ID, Membership{}, nil
}

func (c *Client) membership(ctx context.Context, org string, call call) (Membership, error) {
	call.method = http.MethodGet
	r, err := c.rest(ctx, call)
	switch {
	case err != nil:
		return Membership{}, err
	case r.status == http.StatusNotModified && call.etag != "":
		return Membership{Answer: Unchanged}, nil
	case r.status == http.StatusForbidden || r.status == http.StatusNotFound:
		return c.withheld(r, org, call.token), nil
	}
	var body struct {
		State, Role  string
		Organization struct{ ID int64 }
	}
	ok := r.decode(&body)
	if !ok {
		return Membership{}, r.unexpected()
	}
	m := Membership{ETag: r.header.Get("ETag"), OrgID: body.Organization.ID}
	switch {
	case body.State == "pending":
		m.Answer = Pending
	case body.State != "active":
		return Membership{}, r.unexpected()
	case body.Role == "billing_manager":
		m.Answer = BillingManager
	default:
		m.Answer = Active
	}
	return m, nil
}

// withheld tells apart the reasons for a 403 or 404. Only a plain 404, to a
// token that could have seen the membership, shows that there is none.
func (c *Client) withheld(r *reply, org, token string) Membership {
	if sso := r.header.Get("X-GitHub-SSO"); strings.HasPrefix(sso, "required") {
		_, link, _ := strings.Cut(sso, "url=")
		link = strings.TrimSpace(link)
		if !strings.HasPrefix(link, "https://") && !strings.HasPrefix(link, "http://") {
			link = c.app.URL + "/orgs/" + org + "/sso"
		}
		return Membership{Answer: NeedsSSO, URL: link}
	}
	message := r.message()
	switch {
	case strings.Contains(message, "SAML enforcement"):
		return Membership{Answer: NeedsSSO, URL: c.app.URL + "/orgs/" + org + "/sso"}
	case strings.Contains(message, "OAuth App access restrictions"):
		return Membership{Answer: AppNotApproved, URL: c.app.URL + "/settings/connections/applications/" + url.PathEscape(c.app.ClientID)}
	case strings.HasPrefix(message, "Resource not accessible by"), r.lacksOrgScope(token):
		return Membership{Answer: MissingPermission}
	case strings.Contains(message, "do not have access to this organization membership"):
		return Membership{Answer: NoAccess}
	case r.status == http.StatusForbidden:
		return Membership{Answer: Forbidden}
	}
	return Membership{Answer: Absent}
}

// lacksOrgScope applies to the kinds of token that have scopes at all.
func (r *reply) lacksOrgScope(token string) bool {
	granted, scoped := r.scopes(token)
	return scoped && !slices.ContainsFunc(granted, func(scope string) bool {
		return slices.Contains([]string{"read:org", "write:org", "admin:org", "user", "repo"}, scope)
	})
}
