package membership

import (
	"maps"
	"slices"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// Grants are revoked only when both of these hold for a rule that they depend on:
//
//   - An answer has shown the end of a membership that the rule names. A config
//     with a mistyped name refuses everybody, but ends nothing.
//   - Every other line of the rule has been ruled out since. The user may have
//     moved from one allowed team to another.

// depart notes the memberships that an answer, asked for at that time, has ended.
// It then revokes what can be revoked by now.
func (t *transition) depart(ended []string, at int64) {
	if d := t.Proof.Departure; d != nil && d.Rules != t.rules.Fingerprint {
		ConfigChanged{}.apply(t)
	}
	if len(ended) > 0 {
		d := access.Departure{Groups: ended, At: at, Rules: t.rules.Fingerprint}
		if earlier := t.Proof.Departure; earlier != nil {
			d.Groups = slices.Compact(slices.Sorted(slices.Values(slices.Concat(earlier.Groups, ended))))
		}
		t.Proof.Departure = &d
		revision := t.badNews()
		for _, group := range ended {
			t.Proof.Fact(group).Revision = revision
		}
	}
	if t.Proof.Departure == nil {
		return
	}

	revoke, open := t.lostGrants()
	switch {
	case revoke.All:
		t.SessionEpoch++
		t.then(revoke)
		return
	case len(revoke.Resources) > 0:
		t.then(revoke)
	case len(open) == 0:
		t.Proof.Departure = nil
	}
	if len(ended) > 0 && len(open) > 0 && t.Link == access.Linked {
		t.then(AskLater{Groups: open})
	}
}

// lostGrants returns what the departure ends for certain, and the groups that must
// be asked about before more can be said.
func (t *transition) lostGrants() (revoke RevokeGrants, open []string) {
	revoke.Reason = "membership_ended"
	revoke.All, open = t.hasLeft(t.rules.Site)
	for _, url := range slices.Sorted(maps.Keys(t.rules.Resources)) {
		for _, rule := range t.rules.Resources[url].Narrower {
			left, unknown := t.hasLeft(rule)
			if left {
				revoke.Resources = append(revoke.Resources, url)
			}
			open = append(open, unknown...)
		}
	}
	return revoke, open
}

func (t *transition) hasLeft(rule *access.Rule) (left bool, open []string) {
	d := t.Proof.Departure
	isEnded := func(g access.Group) bool { return slices.Contains(d.Groups, g.Key) }
	mayBeUser := func(n access.Name) bool {
		id := t.rules.IDs.User(n)
		return id == t.ID || id == 0 && strings.EqualFold(n.Name, t.Proof.Login)
	}
	if rule.Anyone || slices.ContainsFunc(rule.Users, mayBeUser) || !slices.ContainsFunc(rule.Groups, isEnded) {
		return false, nil
	}
	for _, g := range rule.Groups {
		f := t.Proof.Fact(g.Key)
		// Without a token, the record is all that there will be.
		recent := f != nil && (f.At >= min(d.At, t.now) || t.Link != access.Linked)
		switch {
		case recent && f.Standing == access.Member, t.appSawMember(g.Key):
			return false, nil
		case !recent || f.Standing != access.NotMember:
			open = append(open, g.Key)
		}
	}
	return len(open) == 0, open
}

// A change of config revokes nothing: a departure that was still open under the
// old rules is not judged by the new ones.
func (ConfigChanged) apply(t *transition) { t.Proof.Departure = nil }

// The departure stays on record until this comes, so that a failure or a crash
// before the revocation is made up for at the next answer.
func (GrantsRevoked) apply(t *transition) {
	if t.Proof.Departure == nil {
		return
	}
	if revoke, open := t.lostGrants(); revoke.All || len(open) == 0 {
		t.Proof.Departure = nil
	}
}
