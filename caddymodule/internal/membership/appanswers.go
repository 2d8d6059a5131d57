package membership

import (
	"slices"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// causeTeamUnseen is that of the app's no about a team which it cannot see. The team
// may be deleted, or secret, so this refuses a key but is nobody's departure.
const causeTeamUnseen = "team_not_visible"

// A yes goes in the app's own proof and nowhere else, so it lifts nothing that is on
// record. A no is also a fact about the user, as their own token's would be.
func (e AppAnswered) apply(t *transition) {
	if t.Link == access.Forgotten {
		return
	}
	if t.IsTokenlessByChoice() {
		if t.Proof.App == nil {
			t.Proof.App = &access.Proof{}
		}
		merge(t.Proof.App, e.Answer, t.now)
	}

	gone := access.Proof{At: e.Answer.At, Revision: e.Answer.Revision}
	for _, f := range e.Answer.Facts {
		old := t.Proof.Fact(f.Group)
		if old != nil {
			// A date from before the clock was set back would keep every yes short-lived.
			old.NoticedAt = min(old.NoticedAt, t.now)
		}
		if f.Standing != access.NotMember || f.Cause == causeTeamUnseen {
			continue
		}
		if old.RefusesSignOn() {
			f.Cause = old.Cause
		}
		gone.Facts = append(gone.Facts, f)
	}
	t.depart(merge(&t.Proof, gone, t.now), e.Answer.At)
}

// askAppAbout follows a webhook about a user with no token, if they have anything left
// to lose in those groups. The installation's quota is not spent on anybody else.
func (t *transition) askAppAbout(groups []string) {
	mayLose := func(group string) bool { return wasMember(t.Proof.Fact(group)) || t.appSawMember(group, 0) }
	if t.rules.AsksApp && t.IsTokenlessByChoice() && slices.ContainsFunc(groups, mayLose) {
		t.then(AskApp{Groups: groups, After: secondLook})
		t.then(AskApp{Groups: groups})
	}
}

// appSawMember reports whether the app's last answer about a group was a yes, and was
// asked for at that time or later.
func (t *transition) appSawMember(group string, since int64) bool {
	if t.Proof.App == nil {
		return false
	}
	f := t.Proof.App.Fact(group)
	return f != nil && f.Standing == access.Member && f.At >= since
}

// The user's next request asks GitHub, so that a change to one team is not a burst of calls.
func (e TeamChanged) apply(t *transition) {
	linked := t.Link == access.Linked
	if e.raisesDoubt(linked) {
		t.doubt(e.Notice, e.touchedGroups(t.rules))
	}
	if !linked {
		t.believeWebhooks()
	}
}
