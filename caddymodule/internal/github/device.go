package github

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"
)

// Device is a device flow that waits for its user.
type Device struct {
	Code, UserCode, VerificationURI string
	Expires                         time.Time
	Interval                        time.Duration
}

// deviceReply is the reply of either step. These are made by hand because
// x/oauth2 drops an error that comes with status 200 when a flow starts, and polls
// in a loop of its own, where our polls each come with a request, on any replica.
type deviceReply struct {
	Error           string      `json:"error"`
	DeviceCode      string      `json:"device_code"`
	UserCode        string      `json:"user_code"`
	VerificationURI string      `json:"verification_uri"`
	AccessToken     string      `json:"access_token"`
	RefreshToken    string      `json:"refresh_token"`
	ExpiresIn       json.Number `json:"expires_in"`
	Interval        json.Number `json:"interval"`
}

func seconds(n json.Number) time.Duration {
	count, _ := n.Int64() // Absent means 0.
	return time.Duration(count) * time.Second
}

// StartDevice starts a device flow.
func (c *Client) StartDevice(ctx context.Context, scopes []string) (Device, error) {
	r, err := c.deviceCall(ctx, c.oauth(nil).Endpoint.DeviceAuthURL, url.Values{"scope": {strings.Join(scopes, " ")}})
	if err != nil {
		return Device{}, err
	}
	if r.DeviceCode == "" || r.UserCode == "" || r.VerificationURI == "" || seconds(r.ExpiresIn) <= 0 {
		return Device{}, down(errors.New("incomplete reply to the start of a device flow"))
	}
	// Five seconds is the default of RFC 8628 §3.2.
	interval := cmp.Or(seconds(r.Interval), 5*time.Second)
	expires := time.Now().Add(seconds(r.ExpiresIn))
	return Device{Code: r.DeviceCode, UserCode: r.UserCode, VerificationURI: r.VerificationURI, Expires: expires, Interval: interval}, nil
}

// PollDevice asks once whether the user has approved. Until then the error is an
// OAuthError, and with "slow_down" GitHub may name a new interval.
func (c *Client) PollDevice(ctx context.Context, code string) (t Token, interval time.Duration, err error) {
	r, err := c.deviceCall(ctx, c.oauth(nil).Endpoint.TokenURL, url.Values{"device_code": {code}, "grant_type": {"urn:ietf:params:oauth:grant-type:device_code"}})
	if err != nil {
		return Token{}, seconds(r.Interval), err
	}
	if r.AccessToken == "" {
		return Token{}, 0, down(errors.New("no token in the reply to a device poll"))
	}
	t = Token{Access: r.AccessToken, Refresh: r.RefreshToken, Issued: time.Now()}
	if life := seconds(r.ExpiresIn); life > 0 {
		t.Expires = t.Issued.Add(life)
	}
	return t, 0, nil
}

func (c *Client) deviceCall(ctx context.Context, endpoint string, form url.Values) (r deviceReply, err error) {
	defer func() { err = c.finishOAuthCall("device", err) }()
	form.Set("client_id", c.app.ClientID)
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint, strings.NewReader(form.Encode()))
	if err != nil {
		return r, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := c.patient.Do(req) // A poll's reply may hold the token.
	if err != nil {
		return r, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReply))
	if err != nil {
		return r, err
	}
	err = json.Unmarshal(body, &r)
	if r.Error != "" || resp.StatusCode != http.StatusOK {
		return r, &oauth2.RetrieveError{Response: resp, Body: body, ErrorCode: r.Error}
	}
	return r, err
}
