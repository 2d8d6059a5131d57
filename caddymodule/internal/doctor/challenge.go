package doctor

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"

	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// challenge checks the 401 with which a sign-in starts (RFC 9728 §5.1).
func (w *walk) challenge(ctx context.Context) Finding {
	// Clients follow a redirect that keeps the POST, as from /mcp to /mcp/.
	to := w.first.redirect()
	if to != nil && w.first.StatusCode >= http.StatusTemporaryRedirect && resource.Origin(to) == resource.Origin(w.URL) {
		if r, err := send(ctx, w.Transport, newRequest(http.MethodPost, to)); err == nil {
			w.first = r
		}
	}
	// A server with the older SSE transport takes only a GET here.
	if w.first.StatusCode == http.StatusMethodNotAllowed || w.first.StatusCode == http.StatusNotFound {
		r, err := send(ctx, w.Transport, newRequest(http.MethodGet, w.URL))
		if err == nil && (r.StatusCode == http.StatusUnauthorized || r.is("text/event-stream")) {
			w.first = r
		}
	}

	r := w.first
	w.challenged = r.StatusCode == http.StatusUnauthorized
	w.open = !w.challenged && r.speaksMCP()
	switch {
	case w.challenged:
		return w.readChallenge()
	case r.redirect() != nil:
		return Found(Fail, "status %d, to %.200s, where a client expects 401", r.StatusCode, shown(r.redirect())).
			WithFix("If that is the server's own URL, give clients that. If it is a login page, take that proxy off this path.")
	case w.open && !w.MustChallenge:
		return Found(Warn, "the server answers without a token, so clients will not sign in on connecting").
			WithFix("If it should be protected, route this URL through the gateway.")
	case w.open:
		return Found(Fail, "the server answers without a token").
			WithFix("Route this URL through the gateway, name its path in an mcp line, and reload.")
	case r.StatusCode >= http.StatusInternalServerError:
		return Found(Fail, "status %d, where a client expects 401%s", r.StatusCode, r.description()).WithFix("Look in the log of the server, and of any proxy before it.")
	}
	return Found(Fail, "status %d, where a client expects 401%s", r.StatusCode, r.description()).
		WithFix("Check the URL's path (often /mcp), and that no firewall or proxy answers in the server's place.")
}

func (w *walk) readChallenge() Finding {
	const fix = `Send WWW-Authenticate: Bearer resource_metadata="<URL>", and let no proxy drop or rename it.`
	bearer, found := w.first.bearerChallenge()
	w.hint = bearer["resource_metadata"]
	switch {
	case !found:
		return Found(Warn, "401 without a readable Bearer challenge, so clients must guess where the metadata is").WithFix(fix)
	case w.hint == "":
		return Found(Warn, "401 without resource_metadata, so clients must guess where the metadata is").WithFix(fix)
	}
	return Found(OK, "401, naming the resource metadata")
}

func (r *reply) bearerChallenge() (params map[string]string, found bool) {
	challenges, _ := oauthex.ParseWWWAuthenticate(r.Header.Values("WWW-Authenticate")) // Unreadable is as good as absent.
	for _, c := range challenges {
		if c.Scheme == "bearer" {
			return c.Params, true
		}
	}
	return nil, false
}

// speaksMCP counts a complaint about the probe's missing session as an answer too.
func (r *reply) speaksMCP() bool {
	if r.StatusCode == http.StatusBadRequest {
		return bytes.Contains(r.body, []byte(`"jsonrpc"`)) || bytes.Contains(bytes.ToLower(r.body), []byte("session"))
	}
	return r.StatusCode/100 == 2 && (r.is("text/event-stream") || r.is("application/json"))
}

// description returns the server's own words for a refusal, ready to append.
func (r *reply) description() string {
	var body struct {
		Text string `json:"error_description"`
	}
	if json.Unmarshal(r.body, &body) != nil || body.Text == "" {
		return ""
	}
	return ". It says: " + body.Text
}
