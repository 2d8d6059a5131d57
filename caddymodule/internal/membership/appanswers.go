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
	var endedForApp []string
	if t.IsTokenlessByChoice() {
		if t.Proof.App == nil {
			t.Proof.App = &access.Proof{}
		}
		endedForApp = merge(t.Proof.App, e.Answer, t.now)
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
		f.EarlierRefusal = old.SignOnRefusal()
		gone.Facts = append(gone.Facts, f)
	}
	ended := merge(&t.Proof, gone, t.now)
	// A membership that began after a sign-out was known to the app alone.
	for _, group := range endedForApp {
		if gone.Fact(group) != nil && !slices.Contains(ended, group) {
			ended = append(ended, group)
		}
	}
	t.depart(ended, e.Answer.At)
}

// askAppAbout follows a webhook about a user with no token, if they have anything left
// to lose in those groups. The installation's quota is not spent on anybody else.
func (t *transition) askAppAbout(groups []string) {
	mayLose := func(group string) bool { return lastYes(&t.Proof, group) != nil }
	if t.rules.AsksApp && t.IsTokenlessByChoice() && slices.ContainsFunc(groups, mayLose) {
		t.then(AskApp{Groups: groups, After: secondLook})
		t.then(AskApp{Groups: groups})
	}
}

// lastYes returns the fact by which a user was last seen in a group, with their own
// token or by the app, or nil.
func lastYes(p *access.Proof, group string) *access.Fact {
	for ; p != nil; p = p.App {
		if f := p.Fact(group); wasMember(f) {
			return f
		}
	}
	return nil
}

// appSawMember reports whether the app's last answer about a group was a yes, with no
// bad news of that group since.
func (t *transition) appSawMember(group string) bool {
	yes, onRecord := lastYes(t.Proof.App, group), t.Proof.Fact(group)
	return yes != nil && (onRecord == nil || yes.Revision >= onRecord.Revision)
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
