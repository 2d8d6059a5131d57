// Package jsonrpc reads and filters MCP messages for the tool rules. What it
// cannot be sure that every upstream reads the same way, it refuses.
package jsonrpc

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The methods that tool rules are about.
const (
	CallTool  = "tools/call"
	ListTools = "tools/list"
)

// The error codes of JSON-RPC, and of MCP's transport.
const (
	codeParse          = -32700
	codeInvalid        = -32600
	codeHeaderMismatch = -32020
	// CodeForbidden is ours, from the range that is left to servers.
	CodeForbidden = -32003
)

const (
	maxBatch    = 100
	maxToolName = 256
)

// Error is a JSON-RPC error object.
type Error struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

func invalid(format string, args ...any) *Error {
	return &Error{codeInvalid, fmt.Sprintf(format, args...)}
}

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
	if r.Batch = body[0] == '['; !r.Batch {
		m, err := parseMessage(body)
		r.Messages = []Message{m}
		return r, err
	}
	for element := range children(body) {
		if len(r.Messages) == maxBatch {
			return r, invalid("The batch has more than %d messages. Send fewer.", maxBatch)
		}
		m, err := parseMessage(element)
		if r.Messages = append(r.Messages, m); err != nil {
			return r, err
		}
	}
	return r, nil
}

func parseMessage(raw []byte) (m Message, err *Error) {
	fields, err := pick(raw, "id", "method", "params", "result", "error")
	if err != nil {
		return m, err
	}
	m.ID = fields[0]
	if fields[1] == nil && (fields[3] != nil || fields[4] != nil) {
		return Message{}, nil
	}
	var ok bool
	if m.Method, ok = text(fields[1]); !ok {
		return m, invalid("The message's method must be a string.")
	}
	if read := skeleton(m.Method); read != m.Method && (read == CallTool || read == ListTools) {
		return m, invalid("The method must be spelled exactly %s.", read)
	}
	if m.Method != CallTool {
		return m, nil
	}
	if fields, err = pick(fields[2], "name"); err != nil {
		return m, err
	}
	m.Tool, ok = text(fields[0])
	// Such a name could be trimmed, cut or normalised into another tool's.
	if !ok || m.Tool == "" || len(m.Tool) > maxToolName || m.Tool != strings.TrimSpace(m.Tool) || strings.ContainsFunc(m.Tool, func(r rune) bool { return !unicode.IsPrint(r) || r == utf8.RuneError }) {
		return m, invalid("The name in params must be a string of up to %d bytes, without control characters or spaces around it.", maxToolName)
	}
	return m, nil
}

// pick returns an object's values for up to five keys. Parsers differ on which
// of two equal keys wins, and some ignore case, so it refuses both.
func pick(object []byte, keys ...string) (values [5][]byte, err *Error) {
	if len(object) == 0 || object[0] != '{' {
		return values, invalid("A message, and the params of %s, must be a JSON object.", CallTool)
	}
	var key string
	isKey := false
	for child := range children(object) {
		if isKey = !isKey; isKey {
			key, _ = text(child)
			continue
		}
		i := slices.Index(keys, skeleton(key))
		if key == "__proto__" || i >= 0 && (key != keys[i] || values[i] != nil) {
			return values, invalid("The key %.40q is repeated or oddly spelled, so the message can be read in two ways. Send each key once, in lower case.", key)
		}
		if i >= 0 {
			values[i] = child
		}
	}
	return values, nil
}

// skeleton is a word as the most lenient parser would compare it.
func skeleton(word string) string {
	if !strings.ContainsFunc(word, func(r rune) bool { return r != '/' && (r < 'a' || r > 'z') }) {
		return word
	}
	word, _, _ = strings.Cut(word, "\x00")
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == ' ' || r == utf8.RuneError || !unicode.IsPrint(r) {
			return -1
		}
		return unicode.ToLower(unicode.ToUpper(r))
	}, word)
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

// Failure returns an error response. A nil id is sent as null.
func Failure(id json.RawMessage, err *Error) any {
	return map[string]any{"jsonrpc": "2.0", "id": id, "error": err}
}
