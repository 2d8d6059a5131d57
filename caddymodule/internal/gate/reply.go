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
		if err := w.mapLocation(status); err != nil {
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
	if status == http.StatusUnauthorized {
		return w.x.upstreamUnauthorized()
	}
	if !w.x.filtered && !w.x.mayNameEndpoint || status >= http.StatusMultipleChoices || status == http.StatusNoContent {
		return nil
	}
	if strings.HasPrefix(strings.ToLower(h.Get("Content-Type")), "text/event-stream") {
		w.events = &jsonrpc.EventFilter{Out: w.ResponseWriter, Edit: w.editEvent}
		if w.x.filtered {
			w.events.Visible = w.x.maySee
		}
	} else if len(w.x.rpc.Messages) > 0 && (w.x.endpoint == nil || isJSON(h)) {
		// In the transport of 2024 a post gets a word such as "Accepted", and no list.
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

func (w *reply) mapLocation(status int) error {
	x, h := w.x, w.Header()
	issuer, dialled := x.gate.Table.Issuer, x.gate.dialled(x.request)
	if x.endpoint == nil {
		return x.hop.mapLocation(h, status, issuer, dialled)
	}
	// It holds the upstream's session ID, which no client is to see.
	if to := x.hop.onUpstream(h.Get("Location"), issuer, dialled); to != nil {
		h.Set("Location", issuer+x.sealEndpoint(to))
	}
	return nil
}

func (w *reply) editEvent(event string, data []byte) []byte {
	if w.x.filtered {
		w.x.warnOfDispatchers(data)
	}
	if w.x.mayNameEndpoint {
		return w.x.editStream(event, data)
	}
	return nil
}

func isJSON(h http.Header) bool {
	return strings.Contains(strings.ToLower(h.Get("Content-Type")), "json")
}

func unfilterable(err error) error {
	return refusal.New(refusal.BadUpstream, "unfilterable", "The gateway cannot read the MCP server's reply, as it must for tool rules and sessions, because %v. Ask the operator to check that server.", err)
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
		w.x.warnOfDispatchers(w.held.Bytes())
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
