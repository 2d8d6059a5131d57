package github

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Answer is what GitHub says when asked about a membership.
type Answer int

// The answers. Only the first four after Unchanged say who is a member.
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

// TeamMembership asks whether login is in a team or one of its children.
func (c *Client) TeamMembership(ctx context.Context, token, org, slug, login, etag string) (Membership, error) {
	return c.membership(ctx, org, call{endpoint: "team_membership", token: token, etag: etag,
		path: "/orgs/" + url.PathEscape(org) + "/teams/" + url.PathEscape(slug) + "/memberships/" + url.PathEscape(login)})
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
	if r.status != http.StatusOK || json.Unmarshal(r.body, &body) != nil {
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
		if link = strings.TrimSpace(link); !strings.HasPrefix(link, "https://") && !strings.HasPrefix(link, "http://") {
			link = c.app.URL + "/orgs/" + org + "/sso"
		}
		return Membership{Answer: NeedsSSO, URL: link}
	}
	switch message := r.message(); {
	case strings.Contains(message, "SAML enforcement"):
		return Membership{Answer: NeedsSSO, URL: c.app.URL + "/orgs/" + org + "/sso"}
	case strings.Contains(message, "OAuth App access restrictions"):
		return Membership{Answer: AppNotApproved, URL: c.app.URL + "/settings/connections/applications/" + url.PathEscape(c.app.ClientID)}
	case strings.HasPrefix(message, "Resource not accessible by"), r.lacksOrgScope(token):
		return Membership{Answer: MissingPermission}
	case r.status == http.StatusForbidden:
		return Membership{Answer: Forbidden}
	}
	return Membership{Answer: Absent}
}

// lacksOrgScope applies to the kinds of token that have scopes at all.
func (r *reply) lacksOrgScope(token string) bool {
	granted := r.header.Values("X-OAuth-Scopes")
	if granted == nil || !strings.HasPrefix(token, "gho_") && !strings.HasPrefix(token, "ghp_") {
		return false
	}
	return !slices.ContainsFunc(strings.Split(granted[0], ","), func(scope string) bool {
		return slices.Contains([]string{"read:org", "write:org", "admin:org", "user", "repo"}, strings.TrimSpace(scope))
	})
}

func (r *reply) suspended() bool { return strings.Contains(r.message(), "account was suspended") }
