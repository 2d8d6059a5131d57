package access

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// survey is the outcome of asking GitHub about one token.
type survey struct {
	userID int64
	proof  store.Proof
	// gaps is why the proof lacks some facts, if it does.
	gaps error
}

// ask asks GitHub whose token this is, and about every configured group. With
// an earlier proof of the same user, the calls are conditional and cost no quota.
func (c *Checker) ask(ctx context.Context, token string, userID int64, old store.Proof) (survey, error) {
	s := survey{userID: userID, proof: store.Proof{Login: old.Login, AvatarURL: old.AvatarURL, ETag: old.ETag, At: time.Now().UnixMilli()}}
	account, err := c.opts.GitHub.User(ctx, token, old.ETag)
	if err != nil {
		return s, err
	}
	if !account.Unchanged {
		if userID != 0 && account.ID != userID {
			return s, github.ErrBadToken
		}
		s.userID, s.proof.Login, s.proof.AvatarURL, s.proof.ETag = account.ID, account.Login, account.AvatarURL, account.ETag
	}
	if _, err := c.names.meet(ctx, userName, s.proof.Login, s.userID); err != nil {
		return s, err
	}
	for _, g := range c.asked {
		fact, err := c.askGroup(ctx, token, g, &s.proof, old.Fact(g.Key))
		switch {
		case errors.Is(err, github.ErrBadToken):
			return s, err
		case err != nil:
			s.gaps = err
		case fact.Standing != "":
			fact.Group, fact.At = g.Key, s.proof.At
			s.proof.Facts = append(s.proof.Facts, fact)
		}
	}
	return s, nil
}

// askGroup returns a blank fact for a team whose org could not be asked about.
func (c *Checker) askGroup(ctx context.Context, token string, g Group, proof *store.Proof, old *store.Fact) (store.Fact, error) {
	var (
		m    github.Membership
		err  error
		etag string
	)
	// An answer is only reused for the org that it was checked against.
	orgID := c.names.bound(g.Org, orgName)
	if old != nil && old.OrgID == orgID {
		etag = old.ETag
	}
	if g.Team == "" {
		m, err = c.opts.GitHub.OrgMembership(ctx, token, g.Org.Name, etag)
	} else if org := proof.Fact(g.Org.Name); org == nil {
		return store.Fact{}, nil
	} else if org.Standing != store.Member {
		return store.Fact{Standing: org.Standing, Cause: org.Cause, Remedy: org.Remedy}, nil
	} else {
		m, err = c.opts.GitHub.TeamMembership(ctx, token, g.Org.Name, g.Team, proof.Login, etag)
	}
	if err != nil {
		return store.Fact{}, err
	}
	if m.Answer == github.Unchanged {
		return *old, nil
	}
	if m.OrgID != 0 {
		if orgID, err = c.names.meet(ctx, orgName, g.Org.Name, m.OrgID); err != nil {
			return store.Fact{}, err
		}
		if orgID != m.OrgID {
			return store.Fact{Standing: store.Unproven, Cause: "org_changed", Remedy: fmt.Sprintf(
				"The name %s now belongs to another GitHub organization than the one this gateway knows (ID %d). Ask the operator to put the organization's current name in the config.", g.Org.Name, orgID)}, nil
		}
	}
	fact := explain(m, g)
	fact.ETag, fact.OrgID = m.ETag, orgID
	return fact, nil
}

// explain turns GitHub's answer into a fact that says what to do about it.
func explain(m github.Membership, g Group) store.Fact {
	fact := func(standing store.Standing, cause, format string, args ...any) store.Fact {
		return store.Fact{Standing: standing, Cause: cause, Remedy: fmt.Sprintf(format, args...)}
	}
	switch m.Answer {
	case github.Active:
		return store.Fact{Standing: store.Member}
	case github.Absent:
		return store.Fact{Standing: store.NotMember}
	case github.Pending:
		return fact(store.NotMember, "invitation_pending", "Your invitation to %s is still pending, so you are not a member yet. Accept it on GitHub, then sign in again.", g.Key)
	case github.BillingManager:
		return fact(store.NotMember, "billing_manager", "You are a billing manager of %s, not a member. Ask one of its owners to invite you.", g.Key)
	case github.NeedsSSO:
		return fact(store.Unproven, "saml_required", "%s uses SAML single sign-on, and this GitHub sign-in is not authorized for it. Authorize it at %s and then try again.", g.Org.Name, m.URL)
	case github.AppNotApproved:
		return fact(store.Unproven, "app_not_approved", "%s has not approved this gateway's OAuth app, so GitHub will not confirm your membership. Ask an owner to approve it, which you can request at %s and then try again.", g.Org.Name, m.URL)
	case github.MissingPermission:
		return fact(store.Unproven, "missing_permission", "The GitHub token may not read the members of %s. A token needs the read:org scope; a GitHub App or fine-grained token needs the permission Members: read on the organization.", g.Org.Name)
	default:
		return fact(store.Unproven, "github_forbids", "GitHub refused to confirm your membership of %s. Ask an owner whether an IP allow list or a token policy blocks this gateway.", g.Org.Name)
	}
}

// describe names who a rule lets in, without giving away its list of users.
func (r *Rule) describe(login string) string {
	if len(r.Groups) == 0 {
		return fmt.Sprintf("The GitHub account %s is not among the users allowed here. Sign in with another account, or ask the operator to add \"allow user %[1]s\".", login)
	}
	keys := make([]string, len(r.Groups))
	for i, g := range r.Groups {
		keys[i] = g.Key
	}
	return fmt.Sprintf("The GitHub account %s is not a member of %s. Ask an owner to add you, or sign in with another account.", login, strings.Join(keys, " or "))
}
