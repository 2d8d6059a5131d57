package access

import (
	"fmt"
	"slices"
)

// Name is a login or an org, in lower case, with its ID if the config gave it.
type Name struct {
	Name string
	ID   int64
}

// Group is an org, or a team in it.
type Group struct {
	Org Name
	// Team is the slug, or "" for the org itself.
	Team string
	// TeamID is set if the config gave it.
	TeamID int64
	// Key is "org" or "org/team".
	Key string
}

// Rule is the allow lines of one block. One match is enough.
type Rule struct {
	Anyone bool
	Users  []Name
	Groups []Group
}

// Policy is all that a caller must meet.
type Policy struct {
	// Site is the rule for everybody, and Narrower those of a resource and a tool.
	Site     *Rule
	Narrower []*Rule
	// Scopes are those that the user's stored GitHub token must have, where an
	// upstream is handed it.
	Scopes []string
	// NeedsToken says that the resource cannot be served without the user's GitHub token.
	NeedsToken bool
}

// Narrow returns p with one more rule. A nil rule narrows nothing.
func (p Policy) Narrow(r *Rule) Policy {
	if r != nil {
		p.Narrower = append(slices.Clone(p.Narrower), r)
	}
	return p
}

// Rules lists the policy's rules, the site's first.
func (p Policy) Rules() []*Rule { return append([]*Rule{p.Site}, p.Narrower...) }

// Check returns an error for a rule in which one line makes another pointless.
func (r *Rule) Check() error {
	for _, team := range r.Groups {
		for _, org := range r.Groups {
			if team.Team != "" && org.Key == team.Org.Name {
				return fmt.Errorf("\"allow team %s\" restricts nothing beside \"allow org %s\", since one match is enough: remove the org to let only the team in, or move the team into the block that it should guard", team.Key, org.Key)
			}
		}
	}
	return nil
}

// idsConflict reports whether two IDs are both known, and differ.
func idsConflict(a, b int64) bool { return a != 0 && b != 0 && a != b }

// CheckIDs returns an error if r gives an org or a team another ID than one of all does.
func (r *Rule) CheckIDs(all []*Rule) error {
	for _, g := range r.Groups {
		for _, other := range all {
			for _, h := range other.Groups {
				if g.Org.Name == h.Org.Name && idsConflict(g.Org.ID, h.Org.ID) {
					return fmt.Errorf("the org %s has two IDs in this config, %d and %d: keep the right one", g.Org.Name, h.Org.ID, g.Org.ID)
				}
				if g.Key == h.Key && idsConflict(g.TeamID, h.TeamID) {
					return fmt.Errorf("the team %s has two IDs in this config, %d and %d: keep the right one", g.Key, h.TeamID, g.TeamID)
				}
			}
		}
	}
	return nil
}
