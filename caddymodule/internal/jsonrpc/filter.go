package jsonrpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
)

const (
	// MaxRequest bounds the body of a request to an HTTP server with tool rules.
	MaxRequest = 16 << 20
	// MaxMessage bounds a stdio server's message, a tool list, and one event of a
	// filtered stream. That is 16 MiB of content, with room for the message around it.
	MaxMessage = MaxRequest + 64<<10
)

// The ways in which a reply cannot be filtered.
var (
	ErrTooLarge = errors.New("a message is larger than 16 MiB")
	ErrNotJSON  = errors.New("it is not JSON")
)

var byteOrderMark = []byte("\ufeff")

// FilterTools removes from each tool list in a message, or a batch, the tools
// that are not visible, and marks the list private. Any other message comes back
// as it is.
func FilterTools(body []byte, visible func(tool string) bool) ([]byte, error) {
	trimmed := bytes.TrimSpace(bytes.TrimPrefix(body, byteOrderMark))
	if !json.Valid(trimmed) {
		return nil, ErrNotJSON
	}
	if trimmed[0] != '[' {
		if filtered, isList := filterMessage(trimmed, visible); isList {
			return filtered, nil
		}
		return body, nil
	}
	var messages [][]byte
	for message := range children(trimmed) {
		filtered, _ := filterMessage(message, visible)
		messages = append(messages, filtered)
	}
	return slices.Concat([]byte("["), bytes.Join(messages, []byte(",")), []byte("]")), nil
}

// filterMessage returns raw itself unless it is a result with a tool list.
func filterMessage(raw []byte, visible func(string) bool) (filtered []byte, isList bool) {
	var message, result map[string]json.RawMessage
	if err := json.Unmarshal(raw, &message); err != nil {
		return raw, false
	}
	if err := json.Unmarshal(message["result"], &result); err != nil {
		return raw, false
	}
	var tools []json.RawMessage
	if err := json.Unmarshal(result["tools"], &tools); err != nil {
		return raw, false
	}
	shown := []json.RawMessage{} // Not nil, which would be sent as null.
	for _, tool := range tools {
		if name, ok := toolName(tool); ok && visible(name) {
			shown = append(shown, tool)
		}
	}
	result["tools"] = encode(shown)
	result["cacheScope"] = encode("private")
	message["result"] = encode(result)
	return encode(message), true
}

// toolName fails for a tool whose name is missing, or can be read in two ways.
func toolName(tool []byte) (string, bool) {
	var name []byte
	if err := pick(tool, []string{"name"}, &name); err != nil {
		return "", false
	}
	return text(name)
}

// encode writes values that came from valid JSON, on one line.
func encode(v any) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v)
	return bytes.TrimSpace(out.Bytes())
}
