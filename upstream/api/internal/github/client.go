// Package github reads accounts and repositories from GitHub's REST API, with
// the token of whoever is asking.
package github

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"
)

const (
	requestTimeout = 20 * time.Second
	maxAnswerBytes = 16 << 20
	maxRedirects   = 5
	// maxPages ends a listing whose links go round in a circle.
	maxPages = 500
)

// A Client talks to one GitHub and keeps no token. Every error of its methods
// is an [*Error].
type Client struct {
	base *url.URL
	http *http.Client
}

// New returns a client of the REST API at apiURL.
func New(apiURL string) (*Client, error) {
	base, err := url.Parse(strings.TrimRight(apiURL, "/"))
	if err != nil || (base.Scheme != "http" && base.Scheme != "https") || base.Host == "" || strings.ContainsAny(apiURL, "@?#") {
		return nil, fmt.Errorf("GitHub's API URL %q must be a plain URL, such as https://api.github.com", apiURL)
	}
	c := &Client{base: base}
	c.http = &http.Client{Timeout: requestTimeout, CheckRedirect: c.checkRedirect}
	return c, nil
}

// owns reports whether a token may be sent to u. net/http's own rule is looser:
// it lets a token follow a redirect to a subdomain, another port or plain HTTP.
func (c *Client) owns(u *url.URL) bool {
	return u.Scheme == c.base.Scheme && strings.EqualFold(u.Host, c.base.Host)
}

// checkRedirect follows a repository that was renamed or transferred.
func (c *Client) checkRedirect(next *http.Request, via []*http.Request) error {
	if !c.owns(next.URL) || len(via) > maxRedirects {
		return http.ErrUseLastResponse
	}
	return nil
}

func (c *Client) url(path string) string { return c.base.String() + path }

// get decodes one answer into out. An empty token makes the call anonymous.
func (c *Client) get(ctx context.Context, token, target string, out any) (http.Header, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return nil, &Error{Kind: Failed, Reason: "GitHub named an address that cannot be called."}
	}
	req.Header.Set("Accept", "application/vnd.github+json")
	req.Header.Set("User-Agent", "agentweaver")
	req.Header.Set("X-GitHub-Api-Version", "2022-11-28")
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, &Error{Kind: Unavailable, Reason: "GitHub could not be reached. Try again shortly.", Cause: err}
	}
	defer resp.Body.Close()

	answer := json.NewDecoder(io.LimitReader(resp.Body, maxAnswerBytes))
	if resp.StatusCode != http.StatusOK {
		var body struct{ Message string }
		_ = answer.Decode(&body) // An outage page is not JSON; the status then speaks alone.
		return nil, classify(resp, body.Message)
	}
	if err := answer.Decode(out); err != nil {
		return nil, &Error{Kind: Failed, Reason: "GitHub's answer could not be read. Try again shortly.", Cause: err}
	}
	return resp.Header, nil
}

var nextLink = regexp.MustCompile(`<([^>]*)>\s*;\s*rel="next"`)

// list returns every page of a listing, or an error: never a part, and never nil.
func list[T any](ctx context.Context, c *Client, token, path string) ([]T, error) {
	all, target := []T{}, c.url(path)
	for range maxPages {
		var page []T
		header, err := c.get(ctx, token, target, &page)
		if err != nil {
			return nil, err
		}
		if strings.HasPrefix(header.Get("X-GitHub-SSO"), "partial-results") {
			return nil, &Error{Kind: SSORequired, Reason: "GitHub left out organizations that require SAML single sign-on. " +
				"Authorize single sign-on for them at GitHub and sign in again, or name the repository as owner/repo."}
		}
		all = append(all, page...)

		link := nextLink.FindStringSubmatch(strings.Join(header.Values("Link"), ","))
		if link == nil {
			return all, nil
		}
		if next, err := url.Parse(link[1]); err != nil || !c.owns(next) {
			return nil, &Error{Kind: Failed, Reason: "GitHub's next page is not at " + c.base.Host + ", so it was not fetched. The operator should check GitHub's URL."}
		}
		target = link[1]
	}
	return nil, &Error{Kind: Failed, Reason: fmt.Sprintf("GitHub's list has more than %d pages. Name the repository as owner/repo.", maxPages)}
}
