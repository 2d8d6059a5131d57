// Package github is the gateway's client for GitHub's OAuth and REST endpoints.
//
// An error is one of this package's own, or an Unavailable refusal. None holds
// a token, or a reply's body, which might.
package github

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const (
	timeout  = 4 * time.Second
	maxReply = 1 << 20
	// maxConnections stays below GitHub's limit of 100 concurrent requests.
	maxConnections = 64
)

var (
	// ErrBadToken means that GitHub does not accept the token.
	ErrBadToken = errors.New("GitHub does not accept the token")
	// ErrNoSuchName means that GitHub shows no user or org of that name.
	ErrNoSuchName = errors.New("GitHub knows no such name")
)

// App says which GitHub to call, and as which OAuth App or GitHub App.
type App struct {
	ClientID, ClientSecret string
	URL, APIURL            string
	CallbackURL            string
}

// Observer is told of each call: its kind, its status (0 for no reply) and the
// remaining quota (-1 if GitHub did not say).
type Observer func(endpoint string, status, remaining int)

// Client calls GitHub.
type Client struct {
	app     App
	http    *http.Client
	pauses  *pauses
	observe Observer
}

// New returns a Client. It makes no call.
func New(app App, observe Observer) *Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = maxConnections
	return &Client{app: app, pauses: newPauses(), observe: observe, http: &http.Client{
		Transport: &limitedTransport{transport, make(chan struct{}, maxConnections)},
		Timeout:   timeout,
		// GitHub redirects to answers about something else, such as public membership.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// APIURL returns the REST base that goes with a GitHub's web address.
func APIURL(web *url.URL) string {
	if web.Host == "github.com" || strings.HasSuffix(web.Host, ".ghe.com") {
		return web.Scheme + "://api." + web.Host
	}
	return web.String() + "/api/v3"
}

// IsToken reports whether s is shaped like a GitHub user's token. Nothing else
// may be sent to GitHub: it could be somebody else's secret, and repeated bad
// credentials lock the gateway out.
func IsToken(s string) bool {
	for _, prefix := range [...]string{"ghp_", "gho_", "ghu_", "github_pat_"} {
		if rest, ok := strings.CutPrefix(s, prefix); ok {
			return len(rest) >= 30 && len(s) <= 255 && !strings.ContainsFunc(rest, func(r rune) bool {
				return r != '_' && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
			})
		}
	}
	return false
}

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

// rest makes a call. Outages, rate limits and a refused token come back as errors.
func (c *Client) rest(ctx context.Context, call call) (*reply, error) {
	if wait := c.pauses.left(call.token); wait > 0 {
		return nil, rateLimited(wait)
	}
	req, err := c.request(ctx, call)
	if err != nil {
		return nil, down(err)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		c.observe(call.endpoint, 0, -1)
		return nil, down(err)
	}
	defer resp.Body.Close()
	c.observe(call.endpoint, resp.StatusCode, remaining(resp.Header))
	r := &reply{status: resp.StatusCode, header: resp.Header}
	if r.body, err = io.ReadAll(io.LimitReader(resp.Body, maxReply)); err != nil {
		return nil, down(err)
	}
	if wait := r.pause(time.Now()); wait > 0 {
		c.pauses.start(call.token, wait)
		return nil, rateLimited(wait)
	}
	switch {
	case r.status == http.StatusUnauthorized && r.message() != "":
		return nil, ErrBadToken
	case r.status >= 400 && r.message() == "":
		// Not GitHub speaking, but something in between. It proves nothing.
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

func (r *reply) unexpected() error {
	return down(fmt.Errorf("unexpected reply with status %d", r.status))
}

func down(err error) *refusal.Error { return refusal.Down("github_down", "GitHub", err) }

// limitedTransport names the gateway, as GitHub requires, and bounds the calls
// under way, which MaxConnsPerHost would not do over HTTP/2.
type limitedTransport struct {
	next  http.RoundTripper
	slots chan struct{}
}

func (t *limitedTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	select {
	case t.slots <- struct{}{}:
		defer func() { <-t.slots }()
	case <-req.Context().Done():
		return nil, req.Context().Err()
	}
	req = req.Clone(req.Context())
	req.Header.Set("User-Agent", "orglatch")
	if req.Header.Get("Accept") == "" {
		req.Header.Set("Accept", "application/json")
	}
	return t.next.RoundTrip(req)
}
