package jsonrpc

import (
	"encoding/base64"
	"mime"
	"net/http"
	"strings"
)

// headersRequiredIn is the MCP revision that mirrors the body in headers.
const headersRequiredIn = "2026-07-28"

// CheckEncoding refuses a body that an upstream might decode before it parses it.
func CheckEncoding(h http.Header) *Error {
	for _, encoding := range h["Content-Encoding"] {
		if !strings.EqualFold(encoding, "identity") {
			return invalid("This server has tool rules, so the body must not be compressed. Send it without Content-Encoding.")
		}
	}
	types := h["Content-Type"]
	if len(types) == 1 && types[0] == "application/json" {
		return nil
	}
	mediaType, params, err := mime.ParseMediaType(strings.Join(types, ","))
	charset := params["charset"]
	if err != nil || mediaType != "application/json" || charset != "" && !strings.EqualFold(charset, "utf-8") {
		return invalid("The Content-Type must be application/json, in UTF-8.")
	}
	return nil
}

// CheckHeaders refuses Mcp-Method and Mcp-Name headers that disagree with the
// body, in any revision: something behind the gateway may route by them.
func (r Request) CheckHeaders(h http.Header) *Error {
	mismatch := func(name string) *Error {
		return &Error{codeHeaderMismatch, "The " + name + " header is missing, repeated or differs from the body. Make it match."}
	}
	if len(r.Messages) == 0 && h["Mcp-Name"] != nil {
		return mismatch("Mcp-Name")
	}
	for _, m := range r.Messages {
		required := m.ID != nil && h.Get("Mcp-Protocol-Version") == headersRequiredIn
		agrees := func(header, inBody string) bool {
			return len(h[header]) == 0 && !required || isHeaderFor(h[header], inBody)
		}
		if !agrees("Mcp-Method", m.Method) {
			return mismatch("Mcp-Method")
		}
		if m.Method == CallTool && !agrees("Mcp-Name", m.Tool) {
			return mismatch("Mcp-Name")
		}
	}
	return nil
}

// isHeaderFor reports whether a header was sent once, with the body's value. A value
// that a header cannot hold is sent as "=?base64?...?=".
func isHeaderFor(sent []string, inBody string) bool {
	if len(sent) != 1 {
		return false
	}
	encoded, hasPrefix := strings.CutPrefix(sent[0], "=?base64?")
	encoded, hasSuffix := strings.CutSuffix(encoded, "?=")
	if !hasPrefix || !hasSuffix {
		return sent[0] == inBody
	}
	decoded, err := base64.StdEncoding.DecodeString(encoded)
	return err == nil && string(decoded) == inBody
}
