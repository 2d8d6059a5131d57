package github

import (
	"context"
	"errors"
	"net/http"

	"golang.org/x/oauth2"
)

// CheckCredentials returns nil if GitHub accepts the app's client ID and secret,
// and an OAuthError if it objects.
//
// It redeems a code that was never issued, because GitHub then says which of the
// two is at fault. The REST check of a token can answer 404 for either.
func (c *Client) CheckCredentials(ctx context.Context) error {
	_, err := c.Exchange(ctx, "orglatch-doctor", oauth2.GenerateVerifier())
	if errors.Is(err, OAuthError("bad_verification_code")) {
		return nil
	}
	return err
}

// CheckAPI returns an error unless GitHub's REST API answers at the app's APIURL.
func (c *Client) CheckAPI(ctx context.Context) error {
	// No token is sent, so a 401 in GitHub's form is the proof that it is GitHub.
	r, err := c.rest(ctx, call{endpoint: "user", method: http.MethodGet, path: "/user"})
	switch {
	case errors.Is(err, ErrBadToken):
		return nil
	case err != nil:
		return err
	}
	return r.unexpected()
}
