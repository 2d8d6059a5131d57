package github

import (
	"context"
	"encoding/json"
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
}

// User returns the account that a token belongs to.
func (c *Client) User(ctx context.Context, token, etag string) (Account, error) {
	r, err := c.rest(ctx, call{endpoint: "user", method: http.MethodGet, path: "/user", token: token, etag: etag})
	switch {
	case err != nil:
		return Account{}, err
	case r.status == http.StatusNotModified && etag != "":
		return Account{Unchanged: true}, nil
	case r.status == http.StatusForbidden && r.suspended():
		return Account{}, ErrBadToken
	}
	return r.account()
}

// Lookup returns the user or org with that name, as anybody may see it.
func (c *Client) Lookup(ctx context.Context, name string, org bool) (Account, error) {
	path := "/users/"
	if org {
		path = "/orgs/"
	}
	r, err := c.rest(ctx, call{endpoint: "lookup", method: http.MethodGet, path: path + url.PathEscape(name)})
	// A private GitHub Enterprise Server answers 401 to anonymous calls.
	if errors.Is(err, ErrBadToken) || err == nil && r.status == http.StatusNotFound {
		return Account{}, ErrNoSuchName
	}
	if err != nil {
		return Account{}, err
	}
	return r.account()
}

func (r *reply) account() (Account, error) {
	a := Account{ETag: r.header.Get("ETag")}
	if r.status != http.StatusOK || json.Unmarshal(r.body, &a) != nil || a.ID <= 0 || a.Login == "" {
		return Account{}, r.unexpected()
	}
	return a, nil
}
