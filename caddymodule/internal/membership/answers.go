package membership

import (
	"cmp"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

const (
	// secondLook is when GitHub is asked again after a webhook, so that an idle
	// leaver's grants are revoked even if the API lagged behind the delivery.
	secondLook = 15 * time.Second
	// causeNoAccess is that of an answer which may or may not mean "not a member".
	causeNoAccess = "not_member_or_not_installed"
)

// merge adds an answer to a proof, which is a user's or a raw token's. It returns
// the groups whose membership the answer shows to have ended.
func merge(p *access.Proof, answer access.Proof, now int64) (ended []string) {
	if answer.At > now+access.ClockSkew.Milliseconds() {
		return nil // The clock was set back while it was on its way, so its age is unknown.
	}
	// A date in the future is wrong, and must not outrank a new answer.
	isOlder := func(at, than int64) bool { return at < than && than <= now }

	if answer.Login != "" && !isOlder(answer.At, p.At) {
		p.Login, p.AvatarURL, p.ETag, p.At = answer.Login, answer.AvatarURL, answer.ETag, answer.At
		p.Token.Scopes = cmp.Or(answer.Token.Scopes, p.Token.Scopes)
		p.Suspended = p.Suspended && answer.Revision < p.Revision
	}
	p.Revision = max(p.Revision, answer.Revision)

	for _, f := range answer.Facts {
		old := p.Fact(f.Group)
		switch {
		case old == nil:
		// An answer that was on its way while a webhook came cannot undo the webhook.
		case f.Revision < old.Revision, f.Revision == old.Revision && isOlder(f.At, old.At):
			continue
		default:
			f = succeed(*old, f)
			if f.Standing == access.NotMember && wasMember(old) && sameIDs(*old, f) {
				ended = append(ended, f.Group)
			}
		}
		setFact(p, f)
	}
	return ended
}

// succeed returns f with what must be remembered of the fact that it replaces.
func succeed(old, f access.Fact) access.Fact {
	// The webhook says which of this answer's two meanings holds.
	if f.Cause == causeNoAccess && old.LastSeen() == access.NotMember && old.Standing == access.Doubted {
		f.Standing = access.NotMember
	}
	// A no does not show that the user has got past single sign-on. The org's fact keeps
	// the refusal, since a team's may stay a no for ever.
	if f.Standing != access.Member && !strings.Contains(f.Group, "/") {
		f.EarlierRefusal = old.SignOnRefusal()
	}
	switch f.Standing {
	case access.Unproven:
		f.Last, f.WasMember, f.NoticedAt = old.LastSeen(), wasMember(&old), old.NoticedAt
	case access.Member:
		if old.NoticedAt != 0 && f.At-old.NoticedAt < access.APILag.Milliseconds() {
			f.NoticedAt = min(old.NoticedAt, f.At)
			if old.Standing != access.NotMember && old.Last == access.NotMember {
				f.Last = access.NotMember
			}
		}
	}
	return f
}

func wasMember(f *access.Fact) bool {
	return f != nil && (f.Standing == access.Member || f.Standing != access.NotMember && f.WasMember)
}

// sameIDs is false when the config has pointed a name at another org or team, so
// that a no about it ends nothing.
func sameIDs(old, f access.Fact) bool {
	return (old.OrgID == 0 || old.OrgID == f.OrgID) && (old.TeamID == 0 || old.TeamID == f.TeamID)
}

func (e Answered) apply(t *transition) {
	if e.Answer.Token.Version == t.TokenVersion {
		t.Proof.Token.RejectedAt, t.Proof.Token.ReportedRevoked = 0, false
	}
	t.depart(merge(&t.Proof, e.Answer, t.now), e.Answer.At)
}

// Suspension is how managed users and Enterprise Server offboard. No webhook comes,
// and it is a departure under every kind of rule.
func (AccountSuspended) apply(t *transition) {
	if !t.Proof.Suspended {
		t.badNews()
		t.SessionEpoch++
		t.then(Audit{Event: "suspension"})
	}
	t.Proof.Suspended, t.Proof.At = true, t.now
	t.Proof.Token.RejectedAt = 0 // GitHub has recognised the token.
	t.then(RevokeGrants{All: true, Reason: "account_suspended"})
}

// The facts that a notice touches stop counting at once, and GitHub then has the
// last word, so that a replay cannot lock out someone who has rejoined. Only when
// GitHub cannot be asked is a new notice taken at its word.
func (e Notified) apply(t *transition) {
	touched := e.touchedGroups(t.rules)
	var keys []string
	for _, g := range touched {
		keys = append(keys, g.Key)
	}
	linked := t.Link == access.Linked

	if e.raisesDoubt(linked) {
		t.doubt(e.Notice, touched)
	}
	if !linked {
		t.believeWebhooks()
		t.askAppAbout(keys)
		return
	}
	if e.Org.ID == 0 && e.Repeat == FirstSeen {
		t.Proof.Token.ReportedRevoked = true
	}
	t.then(AskLater{Groups: keys, After: secondLook})
	t.then(AskNow{Groups: keys})
}

// doubt does not undo a known departure. What the notice claims is kept in Last.
func (t *transition) doubt(n Notice, groups []access.Group) {
	revision := t.badNews()
	t.Proof.Login = cmp.Or(t.Proof.Login, n.User.Login)
	for _, g := range groups {
		f := access.Fact{Group: g.Key, Standing: access.Doubted, At: t.now, Revision: revision, NoticedAt: t.now}
		if old := t.Proof.Fact(g.Key); old != nil {
			f.OrgID, f.TeamID, f.Last, f.WasMember = old.OrgID, old.TeamID, old.LastSeen(), wasMember(old)
			f.EarlierRefusal = old.SignOnRefusal()
			switch {
			case old.Standing == access.NotMember:
				f.Standing, f.Last = access.NotMember, ""
			case old.Standing == access.Unproven:
				f.Cause = old.Cause
			case old.Last == access.NotMember:
				f.Last = access.NotMember
			}
		}
		if f.Standing == access.Doubted && n.claimsEndOf(g, t.rules.IDs) {
			f.Last = access.NotMember
		}
		setFact(&t.Proof, f)
	}
}

// believeWebhooks turns each claim that GitHub has not confirmed into a departure,
// for a user about whom it can no longer be asked.
func (t *transition) believeWebhooks() {
	var ended []string
	for i := range t.Proof.Facts {
		f := &t.Proof.Facts[i]
		if f.Last != access.NotMember || f.Standing != access.Doubted && f.Standing != access.Member {
			continue
		}
		if wasMember(f) {
			ended = append(ended, f.Group)
		}
		f.Standing, f.Last, f.WasMember, f.ETag = access.NotMember, "", false, ""
	}
	t.depart(ended, t.now)
}
