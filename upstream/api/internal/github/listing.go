package github

import (
	"context"
	"net/url"
	"strings"
)

// An Account can own repositories.
type Account struct {
	Login     string `json:"login"`
	Type      string `json:"type"` // "user" or "org"
	AvatarURL string `json:"avatar_url"`
}

// A Repository is an entry of an account's list.
type Repository struct {
	FullName      string `json:"full_name"`
	Name          string `json:"name"`
	Description   string `json:"description"`
	Private       bool   `json:"private"`
	DefaultBranch string `json:"default_branch"`
}

func (c *Client) viewer(ctx context.Context, token string) (Account, error) {
	var user Account
	_, err := c.get(ctx, token, c.url("/user"), &user)
	user.Type = "user"
	return user, err
}

// Accounts returns the token's user, and then that user's orgs.
func (c *Client) Accounts(ctx context.Context, token string) ([]Account, error) {
	user, err := c.viewer(ctx, token)
	if err != nil {
		return nil, err
	}
	orgs, err := list[Account](ctx, c, token, "/user/orgs?per_page=100")
	if err != nil {
		return nil, err
	}
	for i := range orgs {
		orgs[i].Type = "org"
	}
	return append([]Account{user}, orgs...), nil
}

// Repositories returns by name all the repositories of an org, or the user's
// own when account is empty or the user's login.
func (c *Client) Repositories(ctx context.Context, token, account string) ([]Repository, error) {
	// By name, since an order that a push can change would skip entries between pages.
	const query = "?per_page=100&sort=full_name"
	path := "/user/repos" + query + "&affiliation=owner"
	if account != "" {
		// GitHub is asked, because the login in a bearer may predate a rename.
		user, err := c.viewer(ctx, token)
		if err != nil {
			return nil, err
		}
		if !strings.EqualFold(account, user.Login) {
			path = "/orgs/" + url.PathEscape(account) + "/repos" + query
		}
	}
	repos, err := list[Repository](ctx, c, token, path)
	if is(err, NotFound) {
		return nil, &Error{Kind: NotFound, Reason: "The account " + account + " is neither yours nor an organization."}
	}
	return repos, err
}
