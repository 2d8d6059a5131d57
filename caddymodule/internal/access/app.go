package access

import "cmp"

// With a GitHub App's private key, GitHub can be asked about a user who has no token
// on record. Those answers are a proof of their own, Proof.App. It admits keys and
// workflows, and nothing else.

// noAnswers stands in for the proof of a user whom the app was never asked about.
var noAnswers Proof

// asksApp reports whether the facts that a question misses must come from the app.
func (q *Question) asksApp() bool {
	return q.Terms.AsksApp && q.Bearer.Kind != GitHubToken && q.Record.IsTokenlessByChoice()
}

func appEvidence(q *Question) *evidence {
	e := newEvidence(q, cmp.Or(q.Record.Proof.App, &noAnswers))
	e.byApp = true
	return e
}

// decideByApp is for a key or workflow whose user never signed in, or signed out.
func decideByApp(q *Question) Decision {
	e := appEvidence(q)
	d := e.judge()
	if d.Outcome != Passed {
		return d
	}
	d = e.withPass(d)
	d.Missing = e.groupsToName()
	d.Aging = len(e.agingMemberships()) > 0
	return d
}

// agingMemberships lists the yeses that are past half their life. A no is left to the
// request that needs it, since each costs quota that all users share.
func (e *evidence) agingMemberships() (groups []string) {
	for i := range e.Terms.Groups {
		g := &e.Terms.Groups[i]
		if f := e.proof.Fact(g.Key); f != nil && f.Standing == Member && e.isAging(g) {
			groups = append(groups, g.Key)
		}
	}
	return groups
}

// worthAskingApp lists the memberships that held at a sign-out, and of which nothing
// has been heard for recheck. The app's no about one becomes a departure on record.
func worthAskingApp(atSignOut *evidence) (groups []string) {
	q := atSignOut.Question
	own, app := newEvidence(q, atSignOut.proof), appEvidence(q)
	for i := range q.Terms.Groups {
		g := &q.Terms.Groups[i]
		if f := atSignOut.fact(g); f != nil && f.Standing == Member && own.fact(g) == nil && app.fact(g) == nil {
			groups = append(groups, g.Key)
		}
	}
	return groups
}
