package github

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"time"
)

const maxReply = 1 << 20

type call struct {
	// endpoint labels the metric.
	endpoint     string
	method, path string
	token, etag  string
	// asApp is the JSON body of a call made with the app's own credentials.
	asApp any
}

type reply struct {
	status int
	header http.Header
	body   []byte
}

// rest makes a call. Outages, rate limits, a refused token and a suspended account
// come back as errors.
func (c *Client) rest(ctx context.Context, call call) (*reply, error) {
	if wait := c.pauses.left(call.token); wait > 0 {
		return nil, rateLimited(wait)
	}
	r, err := c.send(ctx, call)
	c.reportHealth(err)
	if err != nil {
		return nil, err
	}
	if wait := r.pause(time.Now()); wait > 0 {
		c.pauses.start(call.token, wait)
		return nil, rateLimited(wait)
	}
	switch {
	case r.status == http.StatusUnauthorized:
		return nil, ErrBadToken
	case r.status == http.StatusForbidden && strings.Contains(r.message(), "account was suspended"):
		return nil, ErrSuspended
	}
	return r, nil
}

// send returns a reply only if it is GitHub that speaks.
func (c *Client) send(ctx context.Context, call call) (*reply, error) {
	req, err := c.request(ctx, call)
	if err != nil {
		return nil, down(err)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		c.observe(call.endpoint, 0, -1)
		return nil, silent(err)
	}
	defer resp.Body.Close()
	c.observe(call.endpoint, resp.StatusCode, remaining(resp.Header))

	r := &reply{status: resp.StatusCode, header: resp.Header}
	r.body, err = io.ReadAll(io.LimitReader(resp.Body, maxReply))
	switch {
	case err != nil:
		return nil, silent(err)
	case r.pause(time.Now()) > 0:
		return r, nil
	case r.status >= 500, r.status >= 400 && r.message() == "", r.status == http.StatusOK && !json.Valid(r.body):
		return nil, r.unexpected()
	}
	return r, nil
}

func (c *Client) request(ctx context.Context, call call) (*http.Request, error) {
	var body bytes.Buffer
	if call.asApp != nil {
		if err := json.NewEncoder(&body).Encode(call.asApp); err != nil {
			return nil, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, call.method, c.app.APIURL+call.path, &body)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Accept", "application/vnd.github+json")
	req.Header.Set("X-GitHub-Api-Version", "2022-11-28")
	if call.asApp != nil {
		req.Header.Set("Content-Type", "application/json")
		req.SetBasicAuth(c.app.ClientID, c.app.ClientSecret)
	} else if call.token != "" {
		req.Header.Set("Authorization", "Bearer "+call.token)
	}
	if call.etag != "" {
		req.Header.Set("If-None-Match", call.etag)
	}
	return req, nil
}

// message returns the text of one of GitHub's error bodies.
func (r *reply) message() string {
	var body struct{ Message string }
	_ = json.Unmarshal(r.body, &body) // Any other body has no message.
	return body.Message
}

// scopes returns the token's scopes, and whether it is of a kind that has any.
func (r *reply) scopes(token string) (granted []string, scoped bool) {
	header := r.header.Values("X-OAuth-Scopes")
	if header == nil || !strings.HasPrefix(token, "gho_") && !strings.HasPrefix(token, "ghp_") {
		return nil, false
	}
	return strings.Fields(strings.ReplaceAll(header[0], ",", " ")), true
}
