package github

import (
	"context"
	"fmt"
	"net/url"
)

// PageSize is the most users that GitHub lists in one call.
const PageSize = 100

// maxPages ends a listing that never does.
const maxPages = 5000

type identified struct{ ID int64 }

// OrgMember is whoever holds a login, and has to do with an org.
type OrgMember struct {
	// UserID is 0 if nobody does.
	UserID int64
	// Active is false for an invited user and a billing manager.
	Active bool
}

// Member asks about a login. Logins change hands, so the caller must compare the ID.
func (o Org) Member(ctx context.Context, login string) (OrgMember, error) {
	m, err := get[struct {
		State, Role        string
		User, Organization identified
	}](ctx, o, "app_org_membership", "/orgs/"+url.PathEscape(o.in.name)+"/memberships/"+url.PathEscape(login))
	switch {
	case m == nil:
		return OrgMember{}, err
	case m.User.ID <= 0 || m.Organization.ID <= 0 || m.State != "active" && m.State != "pending":
		return OrgMember{}, down(errNotGitHub)
	case m.Organization.ID != o.ID:
		return OrgMember{}, o.all.failed(o.in, ErrAppOrgChanged.in(o.in.name))
	}
	return OrgMember{UserID: m.User.ID, Active: m.State == "active" && m.Role != "billing_manager"}, nil
}

// Login returns a user's current login, or "" if GitHub shows no such account.
func (o Org) Login(ctx context.Context, userID int64) (string, error) {
	account, err := get[Account](ctx, o, "app_user", fmt.Sprintf("/user/%d", userID))
	switch {
	case account == nil:
		return "", err
	case account.ID != userID || account.Login == "":
		return "", down(errNotGitHub)
	}
	return account.Login, nil
}

// FindTeam returns a team's ID, or 0 if the app sees none with that slug.
func (o Org) FindTeam(ctx context.Context, slug string) (int64, error) {
	team, err := get[identified](ctx, o, "app_team", "/orgs/"+url.PathEscape(o.in.name)+"/teams/"+url.PathEscape(slug))
	if team == nil {
		return 0, err
	}
	return team.ID, nil
}

// SeesTeam is false for a deleted team, and may be for a secret one.
func (o Org) SeesTeam(ctx context.Context, teamID int64) (bool, error) {
	team, err := get[identified](ctx, o, "app_team", o.teamPath(teamID))
	return team != nil, err
}

// InTeam asks whether a login is in a team or one of its children. The reply names
// nobody, so the caller must check afterwards who holds the login.
func (o Org) InTeam(ctx context.Context, teamID int64, login string) (bool, error) {
	m, err := get[struct{ State string }](ctx, o, "app_team_membership", o.teamPath(teamID)+"/memberships/"+url.PathEscape(login))
	switch {
	case m == nil:
		return false, err
	case m.State != "active" && m.State != "pending":
		return false, down(errNotGitHub)
	}
	return m.State == "active", nil
}

// Roster returns the IDs of a team's members, or with 0 of the org's, or nil if the
// app cannot see the team. Pages shift while they are read, so it proves nothing.
func (o Org) Roster(ctx context.Context, teamID int64) (map[int64]bool, error) {
	path := "/orgs/" + url.PathEscape(o.in.name)
	if teamID != 0 {
		path = o.teamPath(teamID)
	}
	roster := map[int64]bool{}
	for page := 1; page <= maxPages; page++ {
		users, err := get[[]identified](ctx, o, "app_members", fmt.Sprintf("%s/members?per_page=%d&page=%d", path, PageSize, page))
		if users == nil {
			return nil, err
		}
		for _, u := range *users {
			roster[u.ID] = true
		}
		if len(*users) < PageSize {
			return roster, nil
		}
	}
	return nil, down(errNotGitHub)
}

// Check verifies the installation, and that GitHub answers its token.
func (o Org) Check(ctx context.Context) error {
	if err := o.Verify(ctx); err != nil {
		return err
	}
	_, err := get[[]identified](ctx, o, "app_members", "/orgs/"+url.PathEscape(o.in.name)+"/members?per_page=1")
	return err
}

func (o Org) teamPath(teamID int64) string {
	return fmt.Sprintf("/organizations/%d/team/%d", o.ID, teamID)
}
