package github

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"time"

	"golang.org/x/oauth2"
)

// Token is a user's GitHub token, in the form in which it is stored.
type Token struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token,omitempty"`
	// Expires is zero for a token that does not expire.
	Expires time.Time `json:"expires,omitzero"`
	Issued  time.Time `json:"issued"`
}

// OAuthError is an error code from one of GitHub's OAuth endpoints, which send
// it with status 200.
type OAuthError string

func (e OAuthError) Error() string { return "GitHub answered " + string(e) }

var errorCode = regexp.MustCompile(`^[a-z_]{1,64}$`)

// ErrorCode returns code if it has the shape of one of GitHub's, so that it is
// safe to show and to log.
func ErrorCode(code string) OAuthError {
	if !errorCode.MatchString(code) {
		return "unknown_error"
	}
	return OAuthError(code)
}

func (c *Client) oauth(scopes []string) *oauth2.Config {
	return &oauth2.Config{
		ClientID: c.app.ClientID, ClientSecret: c.app.ClientSecret, RedirectURL: c.app.CallbackURL, Scopes: scopes,
		Endpoint: oauth2.Endpoint{
			AuthURL:       c.app.URL + "/login/oauth/authorize",
			TokenURL:      c.app.URL + "/login/oauth/access_token",
			DeviceAuthURL: c.app.URL + "/login/device/code",
			AuthStyle:     oauth2.AuthStyleInParams,
		},
	}
}

func withHTTP(ctx context.Context, client *http.Client) context.Context {
	return context.WithValue(ctx, oauth2.HTTPClient, client)
}

// AuthorizeURL is where a browser signs in. A returning user passes straight
// through, unless PickAccount is appended.
func (c *Client) AuthorizeURL(scopes []string, state, verifier string) string {
	return c.oauth(scopes).AuthCodeURL(state, oauth2.S256ChallengeOption(verifier))
}

// PickAccount makes GitHub ask which account to use.
const PickAccount = "&prompt=select_account"

// Exchange redeems the code that GitHub gave the browser.
func (c *Client) Exchange(ctx context.Context, code, verifier string) (Token, error) {
	return c.token(c.oauth(nil).Exchange(withHTTP(ctx, c.http), code, oauth2.VerifierOption(verifier)))
}

// Refresh trades a refresh token for a new pair. GitHub ends both old tokens.
func (c *Client) Refresh(ctx context.Context, refresh string) (Token, error) {
	t, err := c.token(c.oauth(nil).TokenSource(withHTTP(ctx, c.patient), &oauth2.Token{RefreshToken: refresh}).Token())
	code, answered := errors.AsType[OAuthError](err)
	switch {
	case code == "bad_refresh_token":
		return t, ErrBadToken
	case code == errBadCredentials:
		return t, secretRefused(err)
	case answered:
		// No other answer shows that the user's token is at fault.
		return t, down(err)
	}
	return t, err
}

const errBadCredentials OAuthError = "incorrect_client_credentials"

func (c *Client) token(t *oauth2.Token, err error) (Token, error) {
	err = c.finishOAuthCall("token", err)
	c.reportHealth(err)
	if err == nil || errors.Is(err, errBadCredentials) {
		c.opts.Credentials.Report(err)
	}
	if err != nil {
		return Token{}, err
	}
	return Token{Access: t.AccessToken, Refresh: t.RefreshToken, Expires: t.Expiry, Issued: time.Now()}, nil
}

// finishOAuthCall counts a call of an OAuth endpoint. It replaces x/oauth2's error,
// which quotes the reply and so might hold a token.
func (c *Client) finishOAuthCall(endpoint string, err error) error {
	failed, replied := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case err == nil:
		c.observe(endpoint, http.StatusOK, unknownQuota)
		return nil
	case !replied:
		c.observe(endpoint, 0, unknownQuota)
		if transport, ok := errors.AsType[*url.Error](err); ok {
			return silent(transport)
		}
		return down(errNotGitHub)
	}
	r := &reply{status: failed.Response.StatusCode, header: failed.Response.Header, body: failed.Body}
	c.observe(endpoint, r.status, unknownQuota)
	if wait := r.pause(time.Now()); wait > 0 {
		return rateLimited(wait)
	}
	if failed.ErrorCode == "" || r.status >= 500 {
		return r.unexpected()
	}
	return ErrorCode(failed.ErrorCode)
}

// Revoke ends a token at GitHub. One that has ended already is no error.
func (c *Client) Revoke(ctx context.Context, token string) error {
	r, err := c.rest(ctx, call{endpoint: "application_token", method: http.MethodDelete,
		path:  fmt.Sprintf("/applications/%s/token", url.PathEscape(c.app.ClientID)),
		asApp: true, body: map[string]string{"access_token": token}})
	if err == nil && !slices.Contains([]int{http.StatusNoContent, http.StatusNotFound, http.StatusUnprocessableEntity}, r.status) {
		return r.unexpected()
	}
	return err
}
