package fakegithub

import (
	"net/http"
	"slices"
	"strings"
)

// accepts reports whether the token has one of scopes, and tells the client
// which would do. A token that has permissions instead always passes.
func (c *call) accepts(scopes ...string) bool {
	if c.token == nil || !c.token.scoped() {
		return true
	}
	c.header.Set("X-Accepted-OAuth-Scopes", strings.Join(scopes, ", "))
	return slices.ContainsFunc(scopes, func(scope string) bool { return hasScope(c.token.scopes, scope) })
}

func (c *call) acceptsReadOrg() bool { return c.accepts("admin:org", "read:org", "write:org") }

// permits reports whether t has a permission on what owner holds. Every
// fine-grained token has "metadata", and a token with scopes always passes.
func (t *token) permits(owner *account, permission string) bool {
	switch {
	case t.scoped():
		return true
	case t.kind == kindAppUser:
		return !owner.appRestricted
	case t.kind == kindInstallation && permission == "members" && (owner.appRestricted || owner.installation.withoutMembers):
		return false
	default:
		return t.owner == owner && (permission == "metadata" || slices.Contains(t.permissions, permission))
	}
}

// unapprovedBy reports whether t is of an OAuth App that org has not approved.
func (t *token) unapprovedBy(org *account) bool {
	return t != nil && t.kind == kindOAuth && org.appRestricted
}

// guardMembers refuses a caller that may not ask about org's members. None of
// the three refusals says whether the caller is one.
func (s *Server) guardMembers(c *call, org *account) (refusal reply, refused bool) {
	switch {
	case c.token.unapprovedBy(org):
		return appRestricted(org), true
	case !c.token.permits(org, "members"):
		return c.notAccessible("members"), true
	case c.token.needsSSO(org):
		return s.ssoRequired(c, org), true
	default:
		return reply{}, false
	}
}

func appRestricted(org *account) reply {
	return failure(http.StatusForbidden, "Although you appear to have the correct authorization credentials, the `"+org.login+
		"` organization has enabled OAuth App access restrictions, meaning that data access to third-parties is limited.")
}

func (c *call) notAccessible(permission string) reply {
	if permission != "" {
		c.header.Set("X-Accepted-GitHub-Permissions", permission+"=read")
	}
	if c.token.kind == kindFineGrained {
		return failure(http.StatusForbidden, "Resource not accessible by personal access token")
	}
	return failure(http.StatusForbidden, "Resource not accessible by integration")
}

func (s *Server) ssoRequired(c *call, org *account) reply {
	c.header.Set("X-GitHub-SSO", "required; url="+s.ssoURL(org, c.token.user))
	name := "Personal Access token"
	if c.token.ofApp() {
		name = "OAuth token"
	}
	return failure(http.StatusForbidden, "Resource protected by organization SAML enforcement. You must grant your "+name+" access to this organization.")
}
