package mcp

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"io"
	"net/http"
	"sync"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

const sessionHeader = "Mcp-Session-Id"

// A canceller stops a tool when its client gives up on it.
//
// A 2026-07-28 client hangs up. A 2025 client may instead leave the stream open
// and POST notifications/cancelled, which a stateless handler cannot connect
// with the call. So such a client gets a session ID, only to tell its request
// IDs from those of other clients. Nothing is stored under it between calls,
// and a restart loses no session.
type canceller struct {
	next    http.Handler
	running sync.Map // callKey → *context.CancelFunc
}

// A callKey includes the user, because a session ID is no proof of identity.
type callKey struct {
	user, session string
	id            jsonrpc.ID
}

// requestContextKey holds the HTTP request's context, or over stdio the
// process's. The SDK hands its values to a tool, but may hide its end.
type requestContextKey struct{}

func withCancellation(next http.Handler) http.Handler {
	return &canceller{next: next}
}

func (c *canceller) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	r = r.WithContext(context.WithValue(ctx, requestContextKey{}, ctx))

	key := callKey{user: r.Header.Get("X-Forwarded-User-Id"), session: r.Header.Get(sessionHeader)}
	msg := peekRequest(r)
	switch {
	case msg.Method == "initialize":
		w.Header().Set(sessionHeader, rand.Text())
	case key.session == "":
		// Hanging up is this client's only way to cancel.
	case msg.Method == "notifications/cancelled":
		key.id = cancelledID(msg)
		if stop, ok := c.running.Load(key); ok {
			(*stop.(*context.CancelFunc))()
		}
	case msg.IsCall():
		key.id = msg.ID
		c.running.Store(key, &cancel)
		defer c.running.CompareAndDelete(key, &cancel)
	}
	c.next.ServeHTTP(w, r)
}

// peekRequest decodes r's message and leaves the body to be read again. For
// anything but one well-formed request it returns the zero value: refusing it
// is the SDK's job.
func peekRequest(r *http.Request) *jsonrpc.Request {
	body, err := io.ReadAll(io.LimitReader(r.Body, sdk.DefaultMaxRequestBodyBytes))
	r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(body), r.Body))
	if err == nil {
		msg, _ := jsonrpc.DecodeMessage(body)
		if req, ok := msg.(*jsonrpc.Request); ok {
			return req
		}
	}
	return &jsonrpc.Request{}
}

// cancelledID returns the ID that msg names, or the zero ID, which no call has.
func cancelledID(msg *jsonrpc.Request) jsonrpc.ID {
	var params sdk.CancelledParams
	if json.Unmarshal(msg.Params, &params) != nil {
		return jsonrpc.ID{}
	}
	id, _ := jsonrpc.MakeID(params.RequestID)
	return id
}

// endWithRequest ends a tool's context with the one under requestContextKey.
// Streams cannot be resumed here, so after that nobody could receive the result.
func endWithRequest(next sdk.MethodHandler) sdk.MethodHandler {
	return func(ctx context.Context, method string, req sdk.Request) (sdk.Result, error) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		if request, ok := ctx.Value(requestContextKey{}).(context.Context); ok {
			stop := context.AfterFunc(request, cancel)
			defer stop()
		}
		return next(ctx, method, req)
	}
}
