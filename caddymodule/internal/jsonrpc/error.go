package jsonrpc

import (
	"encoding/json"
	"fmt"
)

// The error codes of JSON-RPC, and of MCP's transport.
const (
	codeParse          = -32700
	codeInvalid        = -32600
	codeHeaderMismatch = -32020
	// CodeForbidden is ours, from the range that is left to servers.
	CodeForbidden = -32003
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

// Failure returns an error response. A nil id is sent as null.
func Failure(id json.RawMessage, err *Error) any {
	return map[string]any{"jsonrpc": "2.0", "id": id, "error": err}
}
