package access

// decideUncheckedKey is for an automation key, or a workflow, whose user has no GitHub
// token on record. (With one, the key is judged exactly as its user is.)
//
// Without the app, GitHub cannot be asked, so the key stands on the operator's word:
// it passes the site's rule unless the record speaks against its user, and it passes a
// narrower rule only by an "allow user" line. If its user leaves the org and no webhook
// tells of it, the key therefore goes on working.
func decideUncheckedKey(e *evidence) Decision {
	switch {
	case e.Record.Link == Lost:
		return refuse(keyOfLostToken(e.login(), e.wasLastSeenOutside()))
	case e.Record.Link == Forgotten:
		return refuse(keyOfForgottenUser(e.login()))
	case e.wasLastSeenOutside():
		if login := e.unboundLogin(e.Policy.Site); login != "" {
			return Decision{UnboundLogin: login}
		}
		return refuse(keyOfLeaver(e.login()))
	}

	d := e.judgeNarrower(Decision{Outcome: Passed})
	if d.Outcome == Undecided && d.UnboundLogin == "" {
		return refuse(keyNeedsProof(e.login()))
	}
	d = e.withPass(d)
	d.Pass.Unchecked = len(e.Policy.Site.Groups) > 0 && !e.Policy.Site.Anyone
	return d
}

// wasLastSeenOutside reports whether the record, however old, speaks against the
// user in one of the site's groups and for them in none. An Unproven answer speaks
// against them, so that a sign-out lets in no key that was refused before it.
func (e *evidence) wasLastSeenOutside() bool {
	site, proof := e.Policy.Site, &e.Record.Proof
	if site.Anyone || e.isNamed(site) {
		return false
	}
	against := func(f *Fact) bool { return f != nil && (f.LastSeen() == NotMember || f.Standing == Unproven) }
	outside := false
	for _, g := range site.Groups {
		f := proof.Fact(g.Key)
		switch {
		case against(f), against(proof.Fact(g.Org.Name)):
			outside = true
		case f.LastSeen() == Member:
			return false
		}
	}
	return outside
}
