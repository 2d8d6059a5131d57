// Package access decides who may come in. It holds the allow rules, and the
// proofs of membership from GitHub that they are judged on.
package access

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	// Managed users' logins have an underscore.
	namePattern = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,63}$`)
	slugPattern = regexp.MustCompile(`^[a-z0-9_][a-z0-9_.-]{0,254}$`)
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
	// Key is "org" or "org/team".
	Key string
}

// Rule is the allow lines of one block. One match is enough.
type Rule struct {
	Anyone bool
	Users  []Name
	Groups []Group
}

// Policy is the site's rule, followed by those that narrow it. All must hold.
type Policy []*Rule

// Narrow returns p with one more rule. A nil rule narrows nothing.
func (p Policy) Narrow(r *Rule) Policy {
	if r == nil {
		return p
	}
	return append(p[:len(p):len(p)], r)
}

// ParseName reads "name" or "name:id", also with an @ or as a GitHub URL.
func ParseName(text string) (Name, error) {
	name, id, hasID := strings.Cut(bare(text), ":")
	if !namePattern.MatchString(name) {
		return Name{}, fmt.Errorf("%q is not a GitHub name: write it as in its github.com address, such as acme, or as acme:1234 with its numeric ID", text)
	}
	if !hasID {
		return Name{Name: name}, nil
	}
	n, err := strconv.ParseInt(id, 10, 64)
	if err != nil || n <= 0 {
		return Name{}, fmt.Errorf("in %q, what follows the colon must be GitHub's numeric ID, as in %s:1234", text, name)
	}
	return Name{name, n}, nil
}

// ParseOrg reads an org as ParseName does.
func ParseOrg(text string) (Group, error) {
	if strings.Contains(bare(text), "/") {
		return Group{}, fmt.Errorf("%q is not an org: write the org's name alone, or use \"allow team <org>/<slug>\" for a team", text)
	}
	org, err := ParseName(text)
	return Group{Org: org, Key: org.Name}, err
}

// ParseTeam reads "org/slug" or "org:id/slug", also with an @ or as a GitHub URL.
func ParseTeam(text string) (Group, error) {
	orgText, slug, _ := strings.Cut(bare(text), "/")
	org, err := ParseName(orgText)
	if err != nil || !slugPattern.MatchString(slug) {
		return Group{}, fmt.Errorf("%q is not a team: write it as <org>/<slug>, such as acme/platform, with the slug from the team's address on GitHub", text)
	}
	return Group{Org: org, Team: slug, Key: org.Name + "/" + slug}, nil
}

// bare reduces what people paste to "name" or "org/slug".
func bare(text string) string {
	text = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "@")
	_, address, isURL := strings.Cut(text, "://")
	if !isURL && !strings.HasPrefix(text, "github.com/") {
		return text
	}
	if !isURL {
		address = text
	}
	address, _, _ = strings.Cut(address, "?")
	parts := strings.Split(strings.TrimRight(address, "/"), "/")[1:]
	switch {
	case len(parts) == 1:
		return parts[0]
	case len(parts) == 2 && parts[0] == "orgs":
		return parts[1]
	case len(parts) == 4 && parts[0] == "orgs" && parts[2] == "teams":
		return parts[1] + "/" + parts[3]
	}
	return text // A repository's address, say, which no parser takes.
}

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

// CheckIDs returns an error if r gives an org another ID than one of all does.
func (r *Rule) CheckIDs(all []*Rule) error {
	for _, g := range r.Groups {
		for _, other := range all {
			for _, h := range other.Groups {
				if g.Org.Name == h.Org.Name && g.Org.ID != h.Org.ID && g.Org.ID != 0 && h.Org.ID != 0 {
					return fmt.Errorf("the org %s has two IDs in this config, %d and %d: keep the right one", g.Org.Name, h.Org.ID, g.Org.ID)
				}
			}
		}
	}
	return nil
}
