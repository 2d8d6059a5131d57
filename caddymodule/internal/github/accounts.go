package github

import (
	"context"
	"errors"
	"net/http"
	"net/url"
)

// Account is a user or an org.
type Account struct {
	ID        int64  `json:"id"`
	Login     string `json:"login"`
	AvatarURL string `json:"avatar_url"`
	ETag      string `json:"-"`
	// Unchanged means that the ETag sent is current; nothing else is set then.
	Unchanged bool `json:"-"`
	// Scopes are those of the token that asked, if Scoped says that it has any.
	Scopes []string `json:"-"`
	Scoped bool     `json:"-"`
}

// User returns the account that a token belongs to.
func (c *Client) User(ctx context.Context, token, etag string) (Account, error) {
	r, err := c.rest(ctx, call{endpoint: "user", method: http.MethodGet, path: "/user", token: token, etag: etag})
	switch {
	case err != nil:
		return Account{}, err
	case r.status == http.StatusNotModified && etag != "":
		return Account{Unchanged: true}, nil
	case r.status == http.StatusForbidden:
		return Account{}, r.blockedByPolicy()
	}
	account, err := r.account()
	account.Scopes, account.Scoped = r.scopes(token)
	return account, err
}

// LookUpUser returns the user with that login, as anybody may see it.
func (c *Client) LookUpUser(ctx context.Context, login string) (Account, error) {
	return c.lookUp(ctx, "/users/"+url.PathEscape(login))
}

// LookUpOrg returns the org with that name, as anybody may see it.
func (c *Client) LookUpOrg(ctx context.Context, name string) (Account, error) {
	return c.lookUp(ctx, "/orgs/"+url.PathEscape(name))
}

func (c *Client) lookUp(ctx context.Context, path string) (Account, error) {
	r, err := c.rest(ctx, call{endpoint: "lookup", method: http.MethodGet, path: path})
	// A private GitHub Enterprise Server answers 401 to anonymous calls.
	if errors.Is(err, ErrBadToken) || err == nil && r.status == http.StatusNotFound {
		return Account{}, ErrNoSuchName
	}
	if err != nil {
		return Account{}, err
	}
	return r.account()
}

// OrgHasMoved reports whether a name no longer leads to the org with that ID.
func (c *Client) OrgHasMoved(ctx context.Context, token, name string, id int64) (bool, error) {
	r, err := c.rest(ctx, call{endpoint: "org", method: http.MethodGet, path: "/orgs/" + url.PathEscape(name), token: token})
	switch {
	case err != nil:
		return false, err
	case r.status == http.StatusNotFound, r.status == http.StatusMovedPermanently:
		return true, nil
	case r.status == http.StatusForbidden:
		return false, nil // It is there, and keeps a non-member out.
	}
	org, err := r.account()
	return err == nil && org.ID != id, err
}

func (r *reply) account() (Account, error) {
	a := Account{ETag: r.header.Get("ETag")}
	ok := r.decode(&a)
	if !ok || a.ID <= 0 || a.Login == "" {
		return Account{}, r.unexpected()
	}
	return a, nil
}
