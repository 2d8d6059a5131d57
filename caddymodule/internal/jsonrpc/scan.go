package jsonrpc

import (
	"bytes"
	"encoding/json"
	"iter"
)

// children yields an array's elements, or an object's keys and values in turn,
// as they are written. The JSON must be valid.
//
// json.Unmarshal would hide repeated keys. json.Decoder can show them, but takes over
// ten times as long, and allocates ten times the size of a large call (BenchmarkMembers).
func children(container []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		depth, start := 0, 1
		for i := 1; i < len(container); i++ {
			switch c := container[i]; {
			case c == '"':
				i = closingQuote(container, i)
			case c == '{' || c == '[':
				depth++
			case depth > 0 && (c == '}' || c == ']'):
				depth--
			case depth == 0 && (c == ',' || c == ':' || c == '}' || c == ']'):
				child := bytes.TrimSpace(container[start:i])
				if len(child) > 0 && !yield(child) {
					return
				}
				start = i + 1
			}
		}
	}
}

// closingQuote returns the index of the end of the string that starts at open.
func closingQuote(valid []byte, open int) int {
	i := open + 1
	for valid[i] != '"' {
		if valid[i] == '\\' {
			i++
		}
		i++
	}
	return i
}

// members yields an object's keys, decoded, with their values, repeated ones too.
func members(object []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		var rawKey []byte
		for child := range children(object) {
			if rawKey == nil {
				rawKey = child
				continue
			}
			key, _ := text(rawKey) // In valid JSON, a key is a string.
			if !yield(key, child) {
				return
			}
			rawKey = nil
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
