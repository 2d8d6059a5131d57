package doctor

import (
	"context"
	"net/http"
	"net/url"
)

// usualPaths are where the SDKs put a server.
var usualPaths = []string{"/mcp", "/mcp/", "/", "/sse"}

// endpoint is what was found at one address of an upstream.
type endpoint struct {
	// reply is to a POST, or to a GET if legacy.
	*reply
	// legacy means the HTTP+SSE transport of 2024.
	legacy bool
}

// probe asks as a client does: by POST, and then by GET for the transport of 2024.
func probe(ctx context.Context, transport http.RoundTripper, post *http.Request) (endpoint, error) {
	r, err := send(ctx, transport, post)
	if err != nil || post.Method != http.MethodPost {
		return endpoint{reply: r}, err
	}
	// A server of 2024 that takes its posts at the stream's path misses their session ID.
	if r.StatusCode == http.StatusNotFound || r.StatusCode == http.StatusMethodNotAllowed || r.StatusCode == http.StatusBadRequest {
		get := post.Clone(ctx)
		get.Method = http.MethodGet
		get.Header.Del("Content-Type")
		stream, err := send(ctx, transport, get)
		if err == nil && stream.StatusCode == http.StatusOK && stream.is("text/event-stream") {
			return endpoint{reply: stream, legacy: true}, nil
		}
	}
	return endpoint{reply: r}, nil
}

// atPath returns a copy of a request for another path.
func atPath(ctx context.Context, req *http.Request, path string) *http.Request {
	moved := req.Clone(ctx)
	moved.URL.Path, moved.URL.RawPath = path, ""
	return moved
}

// findMCP returns a usual path, other than the request's, at which an MCP server answers, or "".
func findMCP(ctx context.Context, transport http.RoundTripper, req *http.Request) string {
	for _, path := range usualPaths {
		if path == req.URL.Path {
			continue
		}
		found, err := probe(ctx, transport, atPath(ctx, req, path))
		if err == nil && found.speaksMCP() {
			return path
		}
	}
	return ""
}

// AnswersAsMCP reports whether an MCP server is at an address, going by a request
// that changes nothing. A demand for a credential counts, and a redirect that keeps the POST.
func AnswersAsMCP(ctx context.Context, address *url.URL) bool {
	transport := newTransport()
	transport.Proxy = nil
	found, err := probe(ctx, transport, newRequest(http.MethodPost, address))
	if err != nil {
		return false
	}
	status := found.StatusCode
	return found.speaksMCP() || status == http.StatusUnauthorized || status == http.StatusTemporaryRedirect || status == http.StatusPermanentRedirect
}
