package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// judge applies the policy to the evidence. Every rule must hold.
func (e *evidence) judge() Decision {
	site := e.judgeRule(e.Policy.Site)
	if site.Outcome == Refused {
		return site
	}
	return e.judgeNarrower(site)
}

// judgeNarrower adds the policy's other rules to the decision so far. It gathers
// what all of them miss, so that GitHub is asked once.
func (e *evidence) judgeNarrower(soFar Decision) Decision {
	for _, rule := range e.Policy.Narrower {
		d := e.judgeRule(rule)
		switch {
		case d.Outcome == Refused && soFar.Outcome == Passed:
			return d
		case d.Outcome == Undecided:
			soFar = Decision{Missing: append(soFar.Missing, d.Missing...), UnboundLogin: cmp.Or(soFar.UnboundLogin, d.UnboundLogin)}
		}
	}
	return soFar
}

// judgeRule needs one match, and refuses only when every line has been ruled out.
func (e *evidence) judgeRule(rule *Rule) Decision {
	if rule.Anyone || e.isNamed(rule) {
		return Decision{Outcome: Passed}
	}
	var (
		undecided Decision
		// reason is the fact that has the most to tell the user.
		reason *Fact
	)
	for i := range rule.Groups {
		f := e.fact(&rule.Groups[i])
		switch {
		case f == nil:
			undecided.Missing = append(undecided.Missing, rule.Groups[i].Key)
		case f.Standing == Member:
			return Decision{Outcome: Passed}
		case f.Standing == Unproven, f.Remedy != "" && reason == nil:
			reason = f
		}
	}
	undecided.UnboundLogin = e.unboundLogin(rule)

	switch {
	case len(undecided.Missing) > 0 || undecided.UnboundLogin != "":
		return undecided
	case reason == nil:
		return refuse(notMember(rule, e.login()))
	case reason.Standing == Unproven:
		return refuse(refusal.New(refusal.Unproven, reason.Cause, "%s", reason.Remedy))
	}
	return refuse(refusal.New(refusal.Refused, reason.Cause, "%s", reason.Remedy))
}

// isNamed reports whether one of the rule's logins is bound to the user's ID.
func (e *evidence) isNamed(rule *Rule) bool {
	return slices.ContainsFunc(rule.Users, func(n Name) bool { return e.Terms.IDs.User(n) == e.Record.ID })
}

// unboundLogin returns a login of the rule that may be the user's. The login on
// record may be old, so it only says which name is worth a look-up.
func (e *evidence) unboundLogin(rule *Rule) string {
	for _, n := range rule.Users {
		if !e.LoginLookedUp && e.Terms.IDs.User(n) == 0 && strings.EqualFold(n.Name, e.login()) {
			return n.Name
		}
	}
	return ""
}

func (e *evidence) login() string { return cmp.Or(e.proof.Login, e.Record.Proof.Login, e.Bearer.Login) }

// withPass completes a decision that passed with what the upstream is told.
func (e *evidence) withPass(d Decision) Decision {
	if d.Outcome != Passed {
		return d
	}
	d.Pass = Pass{Login: e.login(), User: e.Record}
	for i := range e.Terms.Groups {
		g := &e.Terms.Groups[i]
		f := e.fact(g)
		if f == nil || f.Standing != Member {
			continue
		}
		if d.Pass.Groups == "" {
			d.Pass.Groups, d.Pass.Org = g.Key, g.Org.Name
		} else {
			d.Pass.Groups += "," + g.Key
		}
	}
	return d
}
