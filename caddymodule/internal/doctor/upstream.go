package doctor

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// Upstream is a service behind the gateway.
type Upstream struct {
	// Network and Address are as for net.Dial.
	Network, Address string
	// TLS is nil for plain HTTP.
	TLS *tls.Config
	// Request is what the proxy would send. If it is nil, only a connection is tried.
	Request *http.Request
	// MCP says that Request is the one for an MCP URL.
	MCP bool
	// Relayed says that a to option names it, and not a reverse_proxy.
	Relayed bool
	// Issuer is the gateway's. GetsGitHubToken says that real requests carry one.
	Issuer          string
	GetsGitHubToken bool
	Tools           []*resource.ToolRule
}

// Check asks the upstream directly. It never quotes a reply's body, which could echo a
// credential that the config adds to the request.
func (u Upstream) Check(ctx context.Context, report *Report) {
	conn, err := u.dial(ctx, "", "")
	if err != nil {
		report.Add("upstream", Found(Fail, "%s: %s", u.Address, explain(err).Detail).
			WithFix("Start it, or correct the address in %s. In a container, localhost is the container itself.", u.option()))
		return
	}
	_ = conn.Close()
	if warning, exposed := checkExposure(conn.RemoteAddr()); exposed {
		defer report.Add("exposure", warning)
	}
	if u.Request == nil {
		report.Add("upstream", Found(OK, "%s takes connections; its transport keeps the doctor from asking more", u.Address))
		return
	}

	transport := newTransport()
	transport.Proxy = nil
	transport.DialContext = u.dial
	transport.TLSClientConfig = u.TLS
	finding, at := u.ask(ctx, transport)
	report.Add("upstream", finding)
	if u.MCP && len(u.Tools) > 0 && at.reply != nil && at.speaksMCP() {
		report.Add("tools", checkTools(ctx, transport, at, u.Tools))
	}
}

// dial leads to the upstream, whatever address a reply has named.
func (u Upstream) dial(ctx context.Context, _, _ string) (net.Conn, error) {
	return (&net.Dialer{Timeout: timeout}).DialContext(ctx, u.Network, u.Address)
}

func (u Upstream) option() string {
	if u.Relayed {
		return "to"
	}
	return "reverse_proxy"
}

// ask returns what is to be said of the upstream, and its last answer, if there was one.
func (u Upstream) ask(ctx context.Context, transport http.RoundTripper) (Finding, endpoint) {
	req := u.Request.Clone(ctx)
	req.URL.Scheme = "http"
	req.URL.Host = u.Address
	if strings.HasPrefix(u.Network, "unix") {
		req.URL.Host = "localhost"
	}
	if u.TLS != nil {
		req.URL.Scheme = "https"
	}
	at, err := probe(ctx, transport, req)
	if err != nil {
		return Found(Fail, "%s: %s", u.Address, explain(err).Detail).WithFix("Check the scheme and port in %s, and the service's log.", u.option()), at
	}
	if refusesHost(at.reply) && req.Host != req.URL.Host {
		// If it answers differently under its own name, the Host was the cause.
		renamed := req.Clone(ctx)
		renamed.Host = req.URL.Host
		own, err := send(ctx, transport, renamed)
		if err == nil && own.StatusCode != at.StatusCode && (own.StatusCode == http.StatusBadRequest || !refusesHost(own)) {
			return Found(Fail, "%s answers %d to the Host %s, and takes its own", u.Address, at.StatusCode, req.Host).
				WithFix("Add to its %s block: header_up Host %s", u.option(), u.ownHost()), endpoint{}
		}
	}
	if u.MCP && at.redirect() != nil {
		return u.followRedirect(ctx, transport, req, at)
	}
	if u.MCP && u.missesMCP(at) {
		return u.describeMiss(at, findMCP(ctx, transport, req)), at
	}
	return u.describe(at), at
}

// followRedirect goes one step, as from /mcp to /mcp/.
func (u Upstream) followRedirect(ctx context.Context, transport http.RoundTripper, req *http.Request, first endpoint) (Finding, endpoint) {
	to := first.redirect()
	if to.Host != req.Host && to.Host != req.URL.Host && resource.Origin(to) != u.Issuer {
		return Found(Warn, "%s redirects to %.200s, which takes clients past the gateway", u.Address, shown(to)).
			WithFix("Name the server's final address in %s, or turn off its own sign-in.", u.option()), first
	}
	at, err := probe(ctx, transport, atPath(ctx, req, to.Path))
	if err != nil || !at.speaksMCP() {
		return Found(Warn, "%s redirects from %s to %.200s, where no MCP server answers the doctor", u.Address, req.URL.Path, to.Path).
			WithFix("Name the server's own path in a to option."), first
	}
	return Found(Warn, "%s redirects from %s to %.200s. The gateway maps that to its own address, but it costs each call a round trip, and not every client follows it", u.Address, req.URL.Path, to.Path).
		WithFix("In the mcp block, write: to %s", u.urlWith(to.Path)), at
}

// missesMCP reports whether an answer says that the path is wrong.
func (u Upstream) missesMCP(at endpoint) bool {
	switch {
	case at.speaksMCP():
		return false
	case at.StatusCode == http.StatusNotFound:
		return !strings.Contains(string(at.body), `"jsonrpc"`)
	}
	return at.StatusCode == http.StatusMethodNotAllowed || at.StatusCode/100 == 2 && (u.Relayed || at.is("text/html"))
}

func (u Upstream) describeMiss(at endpoint, rightPath string) Finding {
	if rightPath != "" {
		return Found(Fail, "%s answers %d at %s, and its MCP server is at %s", u.Address, at.StatusCode, at.Request.URL.Path, rightPath).
			WithFix("In the mcp block, write: to %s", u.urlWith(rightPath))
	}
	return Found(Warn, "%s answers %d at %s, and not as an MCP server does", u.Address, at.StatusCode, at.Request.URL.Path).
		WithFix("In the mcp block, name the server's own path: to %s", u.urlWith("/<path>"))
}

// urlWith returns the argument of a to option.
func (u Upstream) urlWith(path string) string {
	switch {
	case strings.HasPrefix(u.Network, "unix"):
		return "unix/" + u.Address + " { rewrite " + path + " }"
	case u.TLS != nil:
		return "https://" + u.Address + path
	}
	return "http://" + u.Address + path
}

// refusesHost has the statuses that guards against DNS rebinding use.
func refusesHost(r *reply) bool {
	return r.StatusCode == http.StatusForbidden || r.StatusCode == http.StatusMisdirectedRequest || r.StatusCode == http.StatusBadRequest
}

func (u Upstream) ownHost() string {
	if strings.HasPrefix(u.Network, "unix") {
		return "localhost"
	}
	return "{upstream_hostport}"
}

func (u Upstream) describe(r endpoint) Finding {
	const ownAuth = "Turn off its own authentication, or give it its credential with header_up."
	challenge, _ := r.bearerChallenge()
	metadata := challenge["resource_metadata"]
	status := r.StatusCode
	switch {
	case status == http.StatusMisdirectedRequest:
		return Found(Fail, "%s answers 421 to the Host %s", u.Address, r.Request.Host).WithFix("Add that name to the service's allowed hosts, or send one of them with header_up Host.")
	case status >= http.StatusInternalServerError:
		return Found(Warn, "%s answers %d", u.Address, status).WithFix("Look in its log.")
	case !u.MCP:
		return Found(OK, "%s answers", u.Address)
	case status == http.StatusUnauthorized && metadata != "" && !strings.HasPrefix(metadata, u.Issuer+"/") && !u.GetsGitHubToken:
		return Found(Fail, "%s answers 401 itself, and has a sign-in of its own", u.Address).WithFix(ownAuth)
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		// The doctor has no user's token, and does not pose as a user.
		return Found(Warn, "%s answers %d itself, which is fine only if what it wants is the caller's token or the identity headers", u.Address, status).WithFix(ownAuth)
	case r.legacy && !u.Relayed:
		return Found(Warn, "%s speaks the transport of 2024, whose second path a reverse_proxy leaves outside the resource", u.Address).
			WithFix("In the mcp block, write: to %s", u.urlWith(r.Request.URL.Path))
	case r.legacy:
		return Found(OK, "%s answers at %s, with the transport of 2024", u.Address, r.Request.URL.Path)
	}
	return Found(OK, "%s answers at %s, and takes the Host %s", u.Address, r.Request.URL.Path, r.Request.Host)
}
