package github

import (
	"context"
	"errors"
	"net/http"
	"net/url"
)

// Repository is a repository's ID with its owner's.
type Repository struct {
	ID    int64   `json:"id"`
	Owner Account `json:"owner"`
}

// LookUpRepository returns the repository with that name, as anybody may see it. One
// that is private, or has moved, is ErrNoSuchName.
func (c *Client) LookUpRepository(ctx context.Context, owner, name string) (found Repository, _ error) {
	r, err := c.rest(ctx, call{endpoint: "lookup", method: http.MethodGet, path: "/repos/" + url.PathEscape(owner) + "/" + url.PathEscape(name)})
	switch {
	case errors.Is(err, ErrBadToken): // A private GitHub Enterprise Server answers 401 to anonymous calls.
		return found, ErrNoSuchName
	case err != nil:
		return found, err
	case r.status == http.StatusNotFound, r.status == http.StatusMovedPermanently:
		return found, ErrNoSuchName
	}
	ok := r.decode(&found)
	if !ok || found.ID <= 0 || found.Owner.ID <= 0 {
		return Repository{}, r.unexpected()
	}
	return found, nil
}
