package github

import (
	"bytes"
	"cmp"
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
	// asApp sends the app's own credentials in place of a user's token.
	asApp bool
	// quota names whose rate limit applies, where tokens come and go that share one.
	quota string
	// body is sent as JSON.
	body any
}

// quotaOwner names whose rate limit the call counts against. It is "" for the
// anonymous calls, which share one.
func (c call) quotaOwner() string {
	if c.asApp {
		return "the app"
	}
	return cmp.Or(c.quota, c.token)
}

// rest makes a call. Outages, rate limits, a refused token and a suspended account
// come back as errors.
func (c *Client) rest(ctx context.Context, call call) (*reply, error) {
	if wait := c.pauses.left(call.quotaOwner()); wait > 0 {
		return nil, rateLimited(wait)
	}
	r, err := c.send(ctx, call)
	c.reportHealth(err)
	if err != nil {
		return nil, err
	}
	if wait := r.pause(time.Now()); wait > 0 {
		c.pauses.start(call.quotaOwner(), wait)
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

// send returns an error for a 5xx, and for a reply that is not in GitHub's form,
// such as a proxy's error page.
func (c *Client) send(ctx context.Context, call call) (*reply, error) {
	req, err := c.request(ctx, call)
	if err != nil {
		return nil, down(err)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		c.observe(call.endpoint, 0, unknownQuota)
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
	if call.body != nil {
		if err := json.NewEncoder(&body).Encode(call.body); err != nil {
			return nil, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, call.method, c.app.APIURL+call.path, &body)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Accept", "application/vnd.github+json")
	req.Header.Set("X-GitHub-Api-Version", "2022-11-28")
	if call.body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	if call.asApp {
		req.SetBasicAuth(c.app.ClientID, c.app.ClientSecret)
	} else if call.token != "" {
		req.Header.Set("Authorization", "Bearer "+call.token)
	}
	if call.etag != "" {
		req.Header.Set("If-None-Match", call.etag)
	}
	return req, nil
}
