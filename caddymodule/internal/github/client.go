// Package github is the gateway's client for GitHub's OAuth and REST endpoints.
//
// An error is one of this package's own, or a refusal. None holds a token, or a
// reply's body, which might.
package github

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/outage"
)

const (
	timeout = 4 * time.Second
	// RefreshTimeout is long because GitHub ends the old token when it gets the
	// request, so that its reply has the only copy of the new one.
	RefreshTimeout = 25 * time.Second
)

// App says which GitHub to call, and as which OAuth App or GitHub App.
type App struct {
	ClientID, ClientSecret string
	URL, APIURL            string
	CallbackURL            string
}

// Options are all optional.
type Options struct {
	// Observe is told of each call: its kind, its status (0 for no reply) and the
	// remaining quota (-1 if GitHub did not say).
	Observe func(endpoint string, status, remaining int)
	// Outages follows whether GitHub answers, and Credentials whether it takes the
	// app's client ID and secret.
	Outages, Credentials *outage.Tracker
	// Transport replaces http.DefaultTransport.
	Transport http.RoundTripper
}

// Client calls GitHub.
type Client struct {
	app  App
	opts Options
	// patient waits longer than http. It is for the calls whose reply holds the
	// only copy of a token.
	http, patient *http.Client
	pauses        *pauses
}

// New returns a Client. It makes no call.
func New(app App, opts Options) *Client {
	transport := newTransport(opts.Transport)
	return &Client{app: app, opts: opts, pauses: newPauses(), http: newHTTPClient(transport, timeout), patient: newHTTPClient(transport, RefreshTimeout)}
}

func (c *Client) observe(endpoint string, status, remaining int) {
	if c.opts.Observe != nil {
		c.opts.Observe(endpoint, status, remaining)
	}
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

// IsAppToken reports whether a token is a GitHub App's, and not an OAuth App's.
func IsAppToken(token string) bool { return strings.HasPrefix(token, "ghu_") }
