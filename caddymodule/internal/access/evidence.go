package access

import "time"

const (
	// ClockSkew is how far ahead another replica's clock may be. A fact from further
	// in the future is stale: its clock has been corrected since, or ours is wrong.
	ClockSkew = 2 * time.Second
	// APILag is how long GitHub's API may go on showing a membership after the
	// webhook that told of its end.
	APILag = time.Minute
	// shortLife is how long an answer counts that may soon change: a yes within
	// APILag of a webhook, or an Unproven whose user may be authorizing SAML now.
	shortLife = 5 * time.Second
)

// evidence is a proof, with the rules for how much of it counts.
type evidence struct {
	*Question
	proof *Proof
	// asOf is the moment at which the facts must have been current.
	asOf time.Time
	// byApp says that the proof is the app's.
	byApp bool
}

func newEvidence(q *Question, proof *Proof) *evidence {
	return &evidence{Question: q, proof: proof, asOf: q.Now}
}

// isCurrent reports whether something learnt at that time still counts.
func (e *evidence) isCurrent(at int64, life time.Duration) bool {
	switch {
	case at > e.Now.UnixMilli()+ClockSkew.Milliseconds():
		return false
	case !e.WaitingSince.IsZero() && at >= e.WaitingSince.UnixMilli():
		return true
	}
	return at >= e.asOf.UnixMilli()-life.Milliseconds()
}

// lifeOfYes is recheck, and outage_grace on top while GitHub is silent. A token
// that GitHub has just refused gets no grace.
func (e *evidence) lifeOfYes() time.Duration {
	if e.GitHubSilent && e.proof.Token.RejectedAt == 0 {
		return e.Terms.Recheck + e.Terms.OutageGrace
	}
	return e.Terms.Recheck
}

// life returns how long a fact counts. It is 0 for one that is missing, or that
// later news has put in doubt.
func (e *evidence) life(g *Group, f *Fact) time.Duration {
	if f == nil || f.Standing == Doubted || !e.isAbout(g, f) {
		return 0
	}
	if f.Standing == Unproven {
		return min(e.Terms.Recheck, shortLife)
	}
	if f.Standing == NotMember {
		return e.Terms.Recheck
	}
	// The user's record can take a yes away from a raw token, and from the app. For
	// the stored token, this is f itself.
	onRecord := e.Record.Proof.Fact(g.Key)
	switch {
	case onRecord == nil:
		return e.lifeOfYes()
	case f.Revision < onRecord.Revision:
		return 0
	case onRecord.NoticedAt != 0 && f.At-onRecord.NoticedAt < APILag.Milliseconds():
		return min(e.Terms.Recheck, shortLife)
	}
	return e.lifeOfYes()
}

// isAbout reports whether a fact is about the org and team that g means today.
func (e *evidence) isAbout(g *Group, f *Fact) bool {
	if g.TeamID != 0 && f.TeamID != g.TeamID {
		return false
	}
	return !idsConflict(f.OrgID, e.Terms.IDs.Org(*g)) && !idsConflict(f.TeamID, e.Terms.IDs.Team(*g))
}

// fact returns what counts about a group, or nil.
func (e *evidence) fact(g *Group) *Fact {
	if e.byApp {
		if refused := e.Record.Proof.signOnRefusal(g.Org.Name); refused != nil {
			return &Fact{Standing: Unproven, Cause: refused.SignOnRefusal(), Remedy: keyOfRefusedSignOn(e.Record.Proof.Login, g.Org.Name)}
		}
	}
	f := e.proof.Fact(g.Key)
	life := e.life(g, f)
	if life == 0 || !e.isCurrent(f.At, life) {
		return nil
	}
	return f
}

func (e *evidence) knowsAccount() bool { return e.isCurrent(e.proof.At, e.lifeOfYes()) }

// isAging reports whether a group's fact is missing or past half its life. An
// Unproven one is left to the requests that need it.
func (e *evidence) isAging(g *Group) bool {
	f := e.proof.Fact(g.Key)
	life := e.life(g, f)
	if life != 0 && f.Standing == Unproven {
		life = e.Terms.Recheck
	}
	return life == 0 || !e.isCurrent(f.At, life/2)
}

// groupsToName lists the site's groups of which nothing is known, where they stand
// beside any_github_user. They are there only to be named to the upstream.
func (e *evidence) groupsToName() (groups []string) {
	site := e.Policy.Site
	for i := 0; site.Anyone && i < len(site.Groups); i++ {
		if g := &site.Groups[i]; e.fact(g) == nil && e.isAging(g) {
			groups = append(groups, g.Key)
		}
	}
	return groups
}

func (e *evidence) aging() (facts []string) {
	if !e.isCurrent(e.proof.At, e.Terms.Recheck/2) {
		facts = append(facts, Account)
	}
	for i := range e.Terms.Groups {
		if g := &e.Terms.Groups[i]; e.isAging(g) {
			facts = append(facts, g.Key)
		}
	}
	return facts
}
