package gate

import (
	"bytes"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// reply passes the upstream's answer on as it comes. Of an MCP server's it rewrites
// the header, and filters the tool lists.
type reply struct {
	http.ResponseWriter
	x       *exchange
	started atomic.Bool
	// replaced means that the gate has answered in the upstream's place.
	replaced bool
	// While tool lists are filtered, one of these takes the body.
	events *jsonrpc.EventFilter
	held   *bytes.Buffer
	// heldStatus is sent with the held body.
	heldStatus int
}

func (w *reply) WriteHeader(status int) {
	// A request that was ended before its reply began gets the refusal instead.
	if w.started.Load() || w.x.ended.Load() != nil {
		return
	}
	w.started.Store(status >= http.StatusOK || status == http.StatusSwitchingProtocols)
	if status >= http.StatusOK {
		if err := w.rewriteHeader(status); err != nil {
			w.replace(err)
			return
		}
	}
	if w.held == nil {
		w.ResponseWriter.WriteHeader(status)
	}
}

func (w *reply) rewriteHeader(status int) error {
	h := w.Header()
	if h["Location"] != nil {
		if err := w.x.hop.mapLocation(h, status, w.x.gate.Table.Issuer, w.x.gate.dialled(w.x.request)); err != nil {
			return err
		}
	}
	if !w.x.resource.MCP {
		return nil
	}
	// The gate decides on origins, and a doubled header would fail in the browser.
	for name := range h {
		if strings.HasPrefix(name, "Access-Control-") {
			delete(h, name)
		}
	}
	allowOrigin(h, w.x.origin)
	w.x.signSession(h)
	if status == http.StatusUnauthorized && w.x.resource.TokenHeader != "" && w.x.gitHubToken == "" {
		return refusal.New(refusal.SignedOut, "signed_out", "The MCP server needs your GitHub token, and the gateway has none. Sign in with GitHub again.")
	}
	if status == http.StatusUnauthorized {
		// Passed on, this would send the client round the sign-in for ever.
		return refusal.New(refusal.BadUpstream, "upstream_401", "The gateway accepted your token, but the MCP server behind it answered 401, so signing in again will not help. Ask the operator to turn off that server's own authentication, or to give it the credential that it wants.")
	}
	if !w.x.filtered || status >= http.StatusMultipleChoices || status == http.StatusNoContent {
		return nil
	}
	if strings.HasPrefix(strings.ToLower(h.Get("Content-Type")), "text/event-stream") {
		w.events = &jsonrpc.EventFilter{Out: w.ResponseWriter, Visible: w.x.maySee}
	} else if len(w.x.rpc.Messages) > 0 {
		w.held, w.heldStatus = &bytes.Buffer{}, status
	} else {
		return nil
	}
	h.Del("Content-Length")
	h.Del("ETag")
	h.Set("Cache-Control", "private, no-store, no-transform")
	if h.Get("Content-Encoding") != "" {
		return unfilterable(errors.New("it is compressed, though that was not asked for"))
	}
	return nil
}

func unfilterable(err error) error {
	return refusal.New(refusal.BadUpstream, "unfilterable", "The tool rules cannot be applied to the MCP server's reply, because %v. Ask the operator to check that server.", err)
}

func (w *reply) replace(err error) {
	w.replaced, w.events, w.held = true, nil, nil
	for _, name := range []string{"WWW-Authenticate", "Content-Length", "Content-Encoding", "ETag", "Cache-Control", "Location"} {
		w.Header().Del(name)
	}
	w.x.gate.Audit.Record(w.x.ctx, w.x.event("refusal", err))
	w.x.challenge(w.ResponseWriter, refusal.From(err))
}

func (w *reply) Write(p []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	var err error
	switch {
	case w.replaced, w.x.ended.Load() != nil:
	case w.events != nil:
		_, err = w.events.Write(p)
	case w.held == nil:
		_, err = w.ResponseWriter.Write(p)
	case w.held.Len()+len(p) > jsonrpc.MaxMessage:
		w.replace(unfilterable(jsonrpc.ErrTooLarge))
	default:
		w.held.Write(p)
	}
	if err != nil {
		w.x.end(err)
	}
	// An error here would make the proxy log the request. It is cancelled instead.
	return len(p), nil
}

// FlushError keeps a flush from sending the header as the upstream wrote it.
func (w *reply) FlushError() error {
	w.WriteHeader(http.StatusOK)
	if w.held != nil || !w.started.Load() {
		return nil
	}
	return http.NewResponseController(w.ResponseWriter).Flush()
}

// finish sends what the filters still hold.
func (w *reply) finish() {
	switch {
	case w.events != nil:
		_ = w.events.Close() // A failed write means that the caller has left.
	case w.held != nil && w.held.Len() == 0:
		w.ResponseWriter.WriteHeader(w.heldStatus)
	case w.held != nil:
		filtered, err := jsonrpc.FilterTools(w.held.Bytes(), w.x.maySee)
		if err != nil {
			w.replace(unfilterable(err))
			return
		}
		w.ResponseWriter.WriteHeader(w.heldStatus)
		_, _ = w.ResponseWriter.Write(filtered)
	}
}

// Unwrap lets http.ResponseController reach the connection.
func (w *reply) Unwrap() http.ResponseWriter { return w.ResponseWriter }
