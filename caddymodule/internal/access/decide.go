package access

import "cmp"

// Decide says whether a bearer passes a policy.
func Decide(q Question) Decision {
	r := q.Record
	switch {
	case r.Blocked:
		return refuse(blocked())
	case q.Bearer.Kind == GitHubToken:
		return decideWithToken(newEvidence(&q, q.Bearer.Proof))
	case r.Link == Linked:
		return decideWithToken(newEvidence(&q, &r.Proof))
	case r.Proof.Suspended:
		return refuse(Suspended())
	case q.Policy.NeedsToken:
		return refuse(needsToken(q.Bearer, r.Link))
	case q.Bearer.Kind.IsMachine() && q.asksApp():
		return decideByApp(&q)
	case q.Bearer.Kind.IsMachine():
		return decideUncheckedKey(newEvidence(&q, &Proof{}))
	}
	return decideWithoutToken(&q)
}

// Aging lists the facts of the bearer's proof that are missing or past half their life.
func Aging(q Question) []string {
	if q.asksApp() {
		return appEvidence(&q).agingMemberships()
	}
	return newEvidence(&q, cmp.Or(q.Bearer.Proof, &q.Record.Proof)).aging()
}

// decideWithToken is for a caller about whom GitHub can be asked: with their raw
// token, or with the stored one for every other kind of bearer.
func decideWithToken(e *evidence) Decision {
	raw := e.Bearer.Kind == GitHubToken
	known := e.knowsAccount()
	switch {
	case e.proof.Suspended && known:
		return refuse(Suspended())
	case e.proof.Suspended:
		return Decision{Missing: []string{Account}}
	case raw && e.Record.Proof.Suspended && e.proof.Revision < e.Record.Proof.Revision:
		// The user was suspended after GitHub last answered this token.
		return Decision{Missing: []string{Account}}
	}

	d := e.judge()
	// Only GitHub can say that a raw token is still good, whatever the rules need.
	if raw && !known {
		return Decision{Missing: append(d.Missing, Account)}
	}
	if d.Outcome != Passed {
		return d
	}
	lacking := e.proof.Token.Lacks(e.Policy.Scopes)
	if lacking != "" && !raw {
		return refuse(lacksScope(e.Bearer.Kind, e.login(), lacking))
	}

	d = e.withPass(d)
	d.Missing = e.worthAsking(known)
	d.Aging = len(e.aging()) > 0
	return d
}

// worthAsking lists what a caller who passes should still wait for. Under a rule
// that needs no membership, that is what finds a suspension or a revoked token.
func (e *evidence) worthAsking(knowsAccount bool) (facts []string) {
	scopesUnknown := len(e.Policy.Scopes) > 0 && e.proof.Token.Scopes == ""
	if !knowsAccount || scopesUnknown {
		facts = append(facts, Account)
	}
	return append(facts, e.groupsToName()...)
}

// decideWithoutToken is for our JWTs, when GitHub cannot be asked about their user.
func decideWithoutToken(q *Question) Decision {
	r := q.Record
	// With no token to renew it, the proof on record does not count.
	e := newEvidence(q, &Proof{})
	inHand := q.Bearer.Kind == OAuth && q.Now.Unix() < q.Bearer.Expires
	switch {
	case r.Link == Forgotten, r.Link == Lost && !inHand:
		// The account may be gone, so nothing new is issued under any rule.
		return refuse(mustSignIn(r.Link))
	case r.Link == SignedOut && inHand && q.Bearer.IssuedAt <= r.SignedOutAt.Unix():
		// The one exception to recheck: the proof that held at sign-out covers the
		// access tokens then in hand, so that the user can sign in again with them.
		e.proof, e.asOf = &r.Proof, r.SignedOutAt
	}
	d := e.judge()
	if d.Outcome == Undecided && d.UnboundLogin == "" {
		return refuse(mustSignIn(r.Link))
	}
	if d.Outcome == Passed && q.asksApp() {
		d.Missing = worthAskingApp(e)
	}
	return e.withPass(d)
}
