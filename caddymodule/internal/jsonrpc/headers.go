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
			return invalid("The gateway reads this server's messages, so the body must not be compressed. Send it without Content-Encoding.")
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

// HeaderMismatch is the error for a header that should repeat a part of the body.
func HeaderMismatch(name string) *Error {
	return &Error{codeHeaderMismatch, "The " + name + " header is missing, repeated or differs from the body. Make it match."}
}

// CheckHeaders refuses Mcp-Method and Mcp-Name headers that disagree with the
// body, in any revision: something behind the gateway may route by them.
func (r Request) CheckHeaders(h http.Header) *Error {
	if len(r.Messages) == 0 && h["Mcp-Name"] != nil {
		return HeaderMismatch("Mcp-Name")
	}
	for _, m := range r.Messages {
		required := m.ID != nil && h.Get("Mcp-Protocol-Version") == headersRequiredIn
		agrees := func(header, inBody string) bool {
			return len(h[header]) == 0 && !required || IsHeaderFor(h[header], inBody)
		}
		if !agrees("Mcp-Method", m.Method) {
			return HeaderMismatch("Mcp-Method")
		}
		if m.Method == CallTool && !agrees("Mcp-Name", m.Tool) {
			return HeaderMismatch("Mcp-Name")
		}
	}
	return nil
}

// IsHeaderFor reports whether a header was sent once, with the body's value. A value
// that a header cannot hold is sent as "=?base64?...?=".
func IsHeaderFor(sent []string, inBody string) bool {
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
