package jsonrpc

import (
	"bytes"
	"encoding/json"
	"iter"
)

// children yields an array's elements, or an object's keys and values in turn,
// as they are written. The JSON must be valid. encoding/json would hide repeated
// keys, and decode arguments that nobody here needs.
func children(container []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		depth, start := 0, 1
		for i := 1; i < len(container); i++ {
			switch c := container[i]; {
			case c == '"':
				for i++; container[i] != '"'; i++ {
					if container[i] == '\\' {
						i++
					}
				}
			case c == '{' || c == '[':
				depth++
			case depth > 0 && (c == '}' || c == ']'):
				depth--
			case depth == 0 && (c == ',' || c == ':' || c == '}' || c == ']'):
				if child := bytes.TrimSpace(container[start:i]); len(child) > 0 && !yield(child) {
					return
				}
				start = i + 1
			}
		}
	}
}

// text decodes a valid JSON value if it is a string.
func text(raw []byte) (string, bool) {
	if len(raw) == 0 || raw[0] != '"' {
		return "", false
	}
	if bytes.IndexByte(raw, '\\') < 0 {
		return string(raw[1 : len(raw)-1]), true
	}
	var s string
	err := json.Unmarshal(raw, &s)
	return s, err == nil
}
