package membership

import (
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// touchedGroups returns the groups that a notice may be about. Leaving one team
// can end the membership of any other, as its parent.
func (n Notice) touchedGroups(rules *Rules) (touched []access.Group) {
	if n.Org.ID == 0 {
		return rules.Groups
	}
	for _, g := range rules.Groups {
		id := rules.IDs.Org(g)
		sameOrg := id == n.Org.ID || id == 0 && strings.EqualFold(g.Org.Name, n.Org.Login)
		if sameOrg && (!n.OfTeam || g.Team != "") {
			touched = append(touched, g)
		}
	}
	return touched
}

// raisesDoubt is false for a repeat about a user who has a token to ask with: during
// an outage, that would be a lock-out.
func (n Notice) raisesDoubt(linked bool) bool {
	return n.Repeat == FirstSeen || n.Repeat == SameBody && !linked
}

// claimsEndOf reports whether a notice, taken at its word, says that a group which
// it touches was left.
func (n Notice) claimsEndOf(g access.Group, ids access.IDs) bool {
	switch id := ids.Team(g); {
	case n.Repeat != FirstSeen, n.Org.ID == 0:
		return false
	case !n.OfTeam:
		return true
	case id != 0 && n.TeamID != 0:
		return id == n.TeamID
	}
	return strings.EqualFold(g.Team, n.TeamSlug)
}
