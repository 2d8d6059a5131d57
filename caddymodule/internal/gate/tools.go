package gate

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// rpcRefusal is a refusal that is answered with a JSON-RPC error. With 401 or 403,
// clients would start a sign-in instead of showing it.
type rpcRefusal struct {
	error
	status int
	answer *jsonrpc.Error
	// tool is the one that may not be called, if that is the reason.
	tool string
}

func (e *rpcRefusal) Unwrap() error { return e.error }

func (e *rpcRefusal) write(w http.ResponseWriter, to jsonrpc.Request) {
	if reply := to.ErrorReply(e.answer); reply != nil {
		refusal.WriteJSON(w, e.status, reply)
	} else {
		refusal.WriteJSON(w, http.StatusBadRequest, jsonrpc.Failure(nil, e.answer))
	}
}

// applyToolRules reads the request, if its resource has tool rules, and refuses it
// if it calls a tool that the caller may not.
func (x *exchange) applyToolRules(w http.ResponseWriter, r *http.Request) error {
	if len(x.resource.Tools) == 0 {
		return nil
	}
	body, err := x.readBody(w, r)
	if err != nil {
		return err
	}
	if err := x.confirmIfDelayed(); err != nil {
		return err
	}
	var malformed *jsonrpc.Error
	x.rpc, malformed = parseRPC(r.Header, body)
	if malformed != nil {
		return &rpcRefusal{refusal.New(refusal.Malformed, "bad_message", "%s", malformed.Message), http.StatusBadRequest, malformed, ""}
	}

	tool, err := x.gate.refusedTool(x.ctx, &x.caller, x.resource, x.rpc)
	if refusal.Is(err, refusal.Unavailable) {
		return err
	}
	if err != nil {
		answer := &jsonrpc.Error{Code: jsonrpc.CodeForbidden, Message: "You may not call the tool " + tool + ". " + refusal.From(err).Description}
		refused := &rpcRefusal{err, http.StatusOK, answer, tool}
		if x.endpoint != nil {
			return x.refuseOnStream(r, refused)
		}
		return refused
	}

	// A GET stream can replay a tool list.
	x.filtered = r.Method == http.MethodGet || slices.ContainsFunc(x.rpc.Messages, func(m jsonrpc.Message) bool { return m.Method == jsonrpc.ListTools })
	if x.filtered {
		delete(r.Header, "Accept-Encoding")
	}
	return nil
}

// readBody reads the body, and puts it back for the upstream.
func (x *exchange) readBody(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	if r.Header["Upgrade"] != nil || r.Method == http.MethodConnect {
		return nil, refusal.New(refusal.Malformed, "bad_message", "This server has tool rules, which cannot be applied inside a WebSocket. Use Streamable HTTP.")
	}
	if r.ContentLength == 0 {
		return nil, nil
	}
	limit := int64(jsonrpc.MaxRequest)
	if x.gate.Programs[x.resource] != nil {
		limit = jsonrpc.MaxMessage
	}
	body, err := refusal.ReadBody(w, r, limit)
	r.Body, r.ContentLength, r.TransferEncoding = io.NopCloser(bytes.NewReader(body)), int64(len(body)), nil
	return body, err
}

func parseRPC(h http.Header, body []byte) (rpc jsonrpc.Request, malformed *jsonrpc.Error) {
	if len(body) > 0 {
		if malformed := jsonrpc.CheckEncoding(h); malformed != nil {
			return rpc, malformed
		}
		rpc, malformed = jsonrpc.Parse(body)
	}
	if malformed != nil {
		return rpc, malformed
	}
	return rpc, rpc.CheckHeaders(h)
}

// refusedTool returns the first tool of a request that the caller may not call, and
// why. One such tool refuses a whole batch. A list is refused only by an outage,
// since it would come out short without saying so.
func (g *Gate) refusedTool(ctx context.Context, caller *membership.Caller, res *resource.Resource, rpc jsonrpc.Request) (string, error) {
	for _, m := range rpc.Messages {
		for _, rule := range res.Tools {
			calls := m.Method == jsonrpc.CallTool && rule.Covers(m.Tool)
			if !calls && m.Method != jsonrpc.ListTools {
				continue
			}
			_, err := g.Members.Authorize(ctx, caller, rule.Policy, time.Now())
			if err != nil && (calls || refusal.Is(err, refusal.Unavailable)) {
				return m.Tool, err
			}
		}
	}
	return "", nil
}

// maySee reports whether the caller may call a tool now. A list can come on a stream
// that has outlived a reload.
func (x *exchange) maySee(tool string) bool {
	call := jsonrpc.Request{Messages: []jsonrpc.Message{{Method: jsonrpc.CallTool, Tool: tool}}}
	for _, g := range x.gatesInForce() {
		res, _, _ := g.Table.Match(x.target.Path)
		if res == nil {
			continue
		}
		caller := x.caller
		if caller.Kind == access.GitHubToken {
			g.Members.RecallToken(&caller)
		}
		if _, err := g.refusedTool(x.ctx, &caller, res, call); err != nil {
			return false
		}
	}
	return len(*x.judges.Load()) > 0
}

func (x *exchange) auditToolCalls() {
	for _, m := range x.rpc.Messages {
		if m.Method == jsonrpc.CallTool {
			event := x.event("tool_call", nil)
			event.Tool = m.Tool
			x.gate.Audit.Record(x.ctx, event)
		}
	}
}
