// Package jsonrpc reads and filters MCP messages for the tool rules. What it
// cannot be sure that every upstream reads the same way, it refuses.
package jsonrpc

import (
	"bytes"
	"encoding/json"
	"strings"
	"unicode/utf8"
)

// The methods that tool rules are about.
const (
	CallTool  = "tools/call"
	ListTools = "tools/list"
)

const (
	maxBatch    = 100
	maxToolName = 256
)

// Message is what the rules need to know of one message.
type Message struct {
	// ID is nil for a notification.
	ID json.RawMessage
	// Method is "" for a response.
	Method string
	// Tool is set for a CallTool.
	Tool string
}

// Request is a request's body: one message, or a batch.
type Request struct {
	Messages []Message
	Batch    bool
}

// Parse reads a request's body. With an error it returns what it had read so far.
func Parse(body []byte) (r Request, err *Error) {
	if !utf8.Valid(body) || !json.Valid(body) {
		return r, &Error{codeParse, "The body is not one JSON value in UTF-8, without a byte-order mark. Send one JSON-RPC message."}
	}
	body = bytes.TrimSpace(body)
	r.Batch = body[0] == '['
	if !r.Batch {
		m, err := parseMessage(body)
		r.Messages = []Message{m}
		return r, err
	}
	for element := range children(body) {
		if len(r.Messages) == maxBatch {
			return r, invalid("The batch has more than %d messages. Send fewer.", maxBatch)
		}
		m, err := parseMessage(element)
		r.Messages = append(r.Messages, m)
		if err != nil {
			return r, err
		}
	}
	return r, nil
}

func parseMessage(raw []byte) (Message, *Error) {
	var id, method, params, result, failure []byte
	if err := pick(raw, []string{"id", "method", "params", "result", "error"}, &id, &method, &params, &result, &failure); err != nil {
		return Message{}, err
	}
	if method == nil && (result != nil || failure != nil) {
		return Message{}, nil // A response, which gets no reply and so needs no ID.
	}
	name, ok := text(method)
	m := Message{ID: id, Method: name}
	if !ok {
		return m, invalid("The message's method must be a string.")
	}
	folded := fold(m.Method)
	if folded != m.Method && (folded == CallTool || folded == ListTools) {
		return m, invalid("The method must be spelled exactly %s.", folded)
	}
	if m.Method != CallTool {
		return m, nil
	}
	var tool []byte
	if err := pick(params, []string{"name"}, &tool); err != nil {
		return m, err
	}
	m.Tool, ok = text(tool)
	if !ok || !isSafeToolName(m.Tool) {
		return m, invalid("The name in params must be a string of up to %d bytes, without control characters or spaces around it.", maxToolName)
	}
	return m, nil
}

// isSafeToolName is false for a name that an upstream might trim, cut or repair
// into another tool's.
func isSafeToolName(name string) bool {
	if name == "" || len(name) > maxToolName || name != strings.TrimSpace(name) {
		return false
	}
	return !strings.ContainsFunc(name, isUnprintable)
}

// ErrorReply returns the answer in which every request of r fails with err, or
// nil if r has only notifications and responses.
func (r Request) ErrorReply(err *Error) any {
	var replies []any
	for _, m := range r.Messages {
		if m.ID != nil {
			replies = append(replies, Failure(m.ID, err))
		}
	}
	switch {
	case len(replies) == 0:
		return nil
	case r.Batch:
		return replies
	}
	return replies[0]
}
