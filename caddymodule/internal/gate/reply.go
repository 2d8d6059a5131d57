package gate

import (
	"net/http"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// mcpReply passes an MCP server's reply on, and mends its header on the way.
type mcpReply struct {
	http.ResponseWriter
	x       *exchange
	started bool
	// replaced means that the gate has answered in the upstream's place.
	replaced bool
}

func (w *mcpReply) WriteHeader(status int) {
	if w.started {
		return
	}
	if w.started = status >= http.StatusOK; !w.started {
		w.ResponseWriter.WriteHeader(status)
		return
	}
	h := w.Header()
	// The gate decides on origins, and a doubled header would fail in the browser.
	for name := range h {
		if strings.HasPrefix(name, "Access-Control-") {
			delete(h, name)
		}
	}
	allowOrigin(h, w.x.origin)
	w.x.signSession(h)
	if status == http.StatusUnauthorized {
		// Passed on, this would send the client round the sign-in for ever.
		w.replace(refusal.New(refusal.BadUpstream, "upstream_401", "The gateway accepted your token, but the MCP server behind it answered 401, so signing in again will not help. Ask the operator to turn off that server's own authentication, or to give it the credential that it wants."))
		return
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *mcpReply) replace(err error) {
	w.replaced = true
	for _, name := range []string{"WWW-Authenticate", "Content-Length", "Content-Encoding", "ETag", "Cache-Control"} {
		w.Header().Del(name)
	}
	w.x.gate.Audit.Record(w.x.ctx, w.x.event("refusal", err))
	refusal.Write(w.ResponseWriter, err)
}

func (w *mcpReply) Write(p []byte) (int, error) {
	if w.WriteHeader(http.StatusOK); w.replaced {
		return len(p), nil
	}
	return w.ResponseWriter.Write(p)
}

// FlushError keeps a flush from sending the header unmended.
func (w *mcpReply) FlushError() error {
	w.WriteHeader(http.StatusOK)
	return http.NewResponseController(w.ResponseWriter).Flush()
}

// Unwrap lets http.ResponseController reach the connection.
func (w *mcpReply) Unwrap() http.ResponseWriter { return w.ResponseWriter }
