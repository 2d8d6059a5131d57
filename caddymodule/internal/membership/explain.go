package membership

import (
	"fmt"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
)

// factFrom turns GitHub's answer into a fact about the org and team that ids names.
func (v *survey) factFrom(m github.Membership, g access.Group, ids access.Fact) access.Fact {
	var f access.Fact
	if m.Answer == github.Unchanged {
		old := v.before.Fact(g.Key)
		f = access.Fact{Standing: old.Standing, Cause: old.Cause, Remedy: old.Remedy, ETag: old.ETag}
	} else {
		f = v.explain(m, g)
		f.ETag = m.ETag
	}
	f.OrgID, f.TeamID = ids.OrgID, ids.TeamID
	return f
}

func explained(standing access.Standing, cause, format string, args ...any) access.Fact {
	return access.Fact{Standing: standing, Cause: cause, Remedy: fmt.Sprintf(format, args...)}
}

// explain gives an answer its standing, and says what to do about it.
func (v *survey) explain(m github.Membership, g access.Group) access.Fact {
	org := g.Org.Name
	switch m.Answer {
	case github.Active:
		return access.Fact{Standing: access.Member}
	case github.Absent:
		return access.Fact{Standing: access.NotMember}
	case github.Pending:
		return explained(access.NotMember, "invitation_pending", "Your invitation to %s is still pending, so you are not a member yet. Accept it on GitHub, then sign in again.", g.Key)
	case github.BillingManager:
		return explained(access.NotMember, "billing_manager", "You are a billing manager of %s, not a member. Ask one of its owners to invite you.", g.Key)
	case github.NeedsSSO:
		return explained(access.Unproven, access.CauseSAML, "%s uses SAML single sign-on, and this GitHub sign-in is not authorized for it. %s", org, v.samlAdvice(m.URL))
	case github.AppNotApproved:
		return explained(access.Unproven, "app_not_approved", "%s has not approved this gateway's OAuth app, so GitHub will not confirm your membership. Ask an owner to approve it, which you can request at %s and then try again.", org, m.URL)
	case github.MissingPermission:
		return explained(access.Unproven, "missing_permission", "The GitHub token may not read the members of %s. A token needs the read:org scope; a GitHub App or fine-grained token needs the permission Members: read on the organization.", org)
	case github.NoAccess:
		return explained(access.Unproven, causeNoAccess, "Either you are not a member of %s, or the GitHub App is not installed there: GitHub does not say which. Ask an owner to add you, or to install the app.", org)
	}
	return explained(access.Unproven, access.CauseForbidden, "GitHub refused to confirm your membership of %s. Ask an owner whether an IP allow list or a token policy blocks this gateway's outbound address.", org)
}

// samlAdvice depends on the token. A personal one can be authorized afterwards, but
// an app's is authorized when it is issued.
func (v *survey) samlAdvice(link string) string {
	switch opts := v.s.opts; {
	case v.isRaw:
		return "Authorize it at " + link + " and then try again."
	case github.IsAppToken(v.token):
		return "Sign on at " + link + " then revoke this app at " + opts.AppURL + " and sign in again, from your client or at " + opts.SignInURL
	default:
		return "Sign on at " + link + " and then sign in again, from your client or at " + opts.SignInURL
	}
}

func orgHasMoved(g access.Group, boundID int64) access.Fact {
	f := explained(access.Unproven, "org_changed", "The name %s now belongs to another GitHub organization than the one this gateway knows (ID %d), or to none. Ask the operator to put the organization's current name in the config.", g.Key, boundID)
	f.OrgID = boundID
	return f
}
