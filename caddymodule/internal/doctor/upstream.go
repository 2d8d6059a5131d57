package doctor

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"strings"
)

// Upstream is a service behind the gateway.
type Upstream struct {
	// Network and Address are as for net.Dial.
	Network, Address string
	// TLS is nil for plain HTTP.
	TLS *tls.Config
	// Request is what the proxy would send. If it is nil, only a connection is tried.
	Request *http.Request
	// MCP says that Request is the one for the MCP URL.
	MCP bool
	// Issuer is the gateway's. GetsGitHubToken says that real requests carry one.
	Issuer          string
	GetsGitHubToken bool
}

// Check asks the upstream directly. It never quotes a reply, which could echo a
// credential that the config adds to the request.
func (u Upstream) Check(ctx context.Context) Finding {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return (&net.Dialer{Timeout: timeout}).DialContext(ctx, u.Network, u.Address)
	}
	conn, err := dial(ctx, "", "")
	if err != nil {
		return Found(Fail, "%s: %s", u.Address, explain(err).Detail).
			WithFix("Start it, or correct the reverse_proxy address. In a container, localhost is the container itself.")
	}
	_ = conn.Close()
	if u.Request == nil {
		return Found(OK, "%s takes connections; its transport keeps the doctor from asking more", u.Address)
	}

	transport := newTransport()
	transport.Proxy = nil
	transport.DialContext = dial
	transport.TLSClientConfig = u.TLS
	req := u.Request.Clone(ctx)
	req.URL.Scheme = "http"
	req.URL.Host = u.Address
	if strings.HasPrefix(u.Network, "unix") {
		req.URL.Host = "localhost"
	}
	if u.TLS != nil {
		req.URL.Scheme = "https"
	}
	r, err := send(ctx, transport, req)
	if err != nil {
		return Found(Fail, "%s: %s", u.Address, explain(err).Detail).WithFix("Check the scheme and port in reverse_proxy, and the service's log.")
	}
	sent := req.Host
	if refusesHost(r) && sent != req.URL.Host {
		// If it answers differently under its own name, the Host was the cause.
		req.Host = req.URL.Host
		own, err := send(ctx, transport, req)
		if err == nil && own.StatusCode != r.StatusCode && (own.StatusCode == http.StatusBadRequest || !refusesHost(own)) {
			return Found(Fail, "%s answers %d to the Host %s, and takes its own", u.Address, r.StatusCode, sent).
				WithFix("Add to its reverse_proxy block: header_up Host %s", u.ownHost())
		}
	}
	return u.describe(r)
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

func (u Upstream) describe(r *reply) Finding {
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
	case status == http.StatusNotFound && !r.is("application/json"):
		return Found(Warn, "%s answers 404 at %s", u.Address, r.Request.URL.Path).WithFix("The path is passed on unchanged: make the mcp line name the server's own.")
	}
	return Found(OK, "%s answers at %s, and takes the Host %s", u.Address, r.Request.URL.Path, r.Request.Host)
}
