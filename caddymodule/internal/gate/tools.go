package gate

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// answeredTools applies the resource's tool rules, and reports whether it has
// answered the request with a refusal.
func (x *exchange) answeredTools(w http.ResponseWriter, r *http.Request) bool {
	body, err := readRPC(w, r)
	if err != nil {
		x.refuse(w, err)
		return true
	}
	var malformed *jsonrpc.Error
	if len(body) > 0 {
		if malformed = jsonrpc.CheckEncoding(r.Header); malformed == nil {
			x.rpc, malformed = jsonrpc.Parse(body)
		}
	}
	if malformed == nil {
		malformed = x.rpc.CheckHeaders(r.Header)
	}
	if malformed != nil {
		x.refuseRPC(w, http.StatusBadRequest, malformed, "", refusal.New(refusal.Malformed, "bad_message", "%s", malformed.Message))
		return true
	}

	switch tool, err := x.gate.mayCall(x.ctx, &x.caller, x.resource, x.rpc); {
	case refusal.Is(err, refusal.Unavailable):
		x.refuse(w, err)
		return true
	case err != nil:
		// With 401 or 403, clients would start a sign-in instead of showing this.
		x.refuseRPC(w, http.StatusOK, &jsonrpc.Error{Code: jsonrpc.CodeForbidden, Message: "You may not call the tool " + tool + ". " + refusal.From(err).Description}, tool, err)
		return true
	}
	// A GET stream can replay a tool list.
	x.filtered = r.Method == http.MethodGet
	for _, m := range x.rpc.Messages {
		x.filtered = x.filtered || m.Method == jsonrpc.ListTools
		if m.Method == jsonrpc.CallTool {
			event := x.event("tool_call", nil)
			event.Tool = m.Tool
			x.gate.Audit.Record(x.ctx, event)
		}
	}
	if x.filtered {
		delete(r.Header, "Accept-Encoding")
	}
	return false
}

// readRPC reads the body, and puts it back for the upstream.
func readRPC(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	if r.Header["Upgrade"] != nil || r.Method == http.MethodConnect {
		return nil, refusal.New(refusal.Malformed, "bad_message", "This server has tool rules, which cannot be applied inside a WebSocket. Use Streamable HTTP.")
	}
	if r.ContentLength == 0 {
		return nil, nil
	}
	body, err := refusal.ReadBody(w, r, jsonrpc.MaxMessage)
	r.Body, r.ContentLength, r.TransferEncoding = io.NopCloser(bytes.NewReader(body)), int64(len(body)), nil
	return body, err
}

// mayCall returns the first tool of a request that the caller may not call, and
// why. One such tool refuses a whole batch. A list is refused only by an outage,
// since it would come out short without saying so.
func (g *Gate) mayCall(ctx context.Context, caller *access.Caller, res *resource.Resource, rpc jsonrpc.Request) (string, error) {
	for _, m := range rpc.Messages {
		for _, rule := range res.Tools {
			if m.Method != jsonrpc.ListTools && (m.Method != jsonrpc.CallTool || !rule.Covers(m.Tool)) {
				continue
			}
			_, err := g.Access.Authorize(ctx, caller, rule.Policy, time.Now())
			if err != nil && (m.Method == jsonrpc.CallTool || refusal.Is(err, refusal.Unavailable)) {
				return m.Tool, err
			}
		}
	}
	return "", nil
}

func (x *exchange) maySee(tool string) bool {
	_, err := x.gate.mayCall(x.ctx, &x.caller, x.resource, jsonrpc.Request{Messages: []jsonrpc.Message{{Method: jsonrpc.CallTool, Tool: tool}}})
	return err == nil
}

func (x *exchange) refuseRPC(w http.ResponseWriter, status int, answer *jsonrpc.Error, tool string, err error) {
	event := x.event("refusal", err)
	if event.Tool = tool; tool != "" {
		event.Name = "tool_call"
	}
	x.gate.Audit.Record(x.ctx, event)
	x.gate.Metrics.Refused(string(x.caller.Kind), refusal.From(err).Cause)
	reply := x.rpc.ErrorReply(answer)
	if reply == nil {
		status, reply = http.StatusBadRequest, jsonrpc.Failure(nil, answer)
	}
	refusal.WriteJSON(w, status, reply)
}
