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

// ParseTeam reads "org/slug", also with an @ or as a GitHub URL. Either part may
// be followed by ":id".
func ParseTeam(text string) (Group, error) {
	orgText, teamText, _ := strings.Cut(bare(text), "/")
	slug, id, hasID := strings.Cut(teamText, ":")
	org, err := ParseName(orgText)
	if err != nil || !slugPattern.MatchString(slug) {
		return Group{}, fmt.Errorf("%q is not a team: write it as <org>/<slug>, such as acme/platform, with the slug from the team's address on GitHub", text)
	}
	team := Group{Org: org, Team: slug, Key: org.Name + "/" + slug}
	if !hasID {
		return team, nil
	}
	team.TeamID, err = strconv.ParseInt(id, 10, 64)
	if err != nil || team.TeamID <= 0 {
		return Group{}, fmt.Errorf("in %q, what follows the colon must be the team's numeric ID, as in %s:7", text, team.Key)
	}
	return team, nil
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
