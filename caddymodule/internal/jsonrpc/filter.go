package jsonrpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"
)

// MaxMessage bounds a request's body, a tool list, and one event of a filtered stream.
const MaxMessage = 16 << 20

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
		if filtered, changed := filterMessage(trimmed, visible); changed {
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

func filterMessage(raw []byte, visible func(string) bool) (filtered []byte, changed bool) {
	var (
		message, result map[string]json.RawMessage
		tools           []json.RawMessage
	)
	if json.Unmarshal(raw, &message) != nil || json.Unmarshal(message["result"], &result) != nil || json.Unmarshal(result["tools"], &tools) != nil {
		return raw, false
	}
	result["tools"] = encode(slices.DeleteFunc(append([]json.RawMessage{}, tools...), func(tool json.RawMessage) bool {
		fields, err := pick(tool, "name")
		name, ok := text(fields[0])
		return err != nil || !ok || !visible(name)
	}))
	result["cacheScope"] = encode("private")
	message["result"] = encode(result)
	return encode(message), true
}

// encode writes values that came from valid JSON, on one line.
func encode(v any) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v)
	return bytes.TrimSpace(out.Bytes())
}

// EventFilter applies FilterTools to an event stream. It passes each event on as
// soon as it is whole.
type EventFilter struct {
	Out     io.Writer
	Visible func(tool string) bool

	// event holds the lines so far, each ended with "\n", and then part of a line.
	event   []byte
	afterCR bool
}

func (f *EventFilter) Write(p []byte) (int, error) {
	for _, c := range p {
		// A line ends in CR, LF or both.
		skip := c == '\n' && f.afterCR
		if f.afterCR = c == '\r'; skip {
			continue
		}
		if c == '\r' {
			c = '\n'
		}
		if f.event = append(f.event, c); len(f.event) > MaxMessage {
			f.event = nil
			return 0, ErrTooLarge
		}
		if n := len(f.event); c == '\n' && (n == 1 || f.event[n-2] == '\n') {
			if err := f.Close(); err != nil {
				return 0, err
			}
		}
	}
	return len(p), nil
}

// Close passes on what is left, which some clients take for a last event.
func (f *EventFilter) Close() error {
	event := f.event
	if f.event = nil; len(event) == 0 {
		return nil
	}
	var data, others []byte
	for line := range bytes.Lines(event) {
		if value, ok := bytes.CutPrefix(bytes.TrimPrefix(line, byteOrderMark), []byte("data:")); ok {
			data = append(data, value...)
		} else if line[0] != '\n' {
			others = append(append(others, bytes.TrimSuffix(line, []byte("\n"))...), '\n')
		}
	}
	// Data that is not JSON is no tool list to any client.
	if filtered, err := FilterTools(data, f.Visible); err == nil && !bytes.Equal(filtered, data) {
		event = slices.Concat(others, []byte("data: "), bytes.ReplaceAll(filtered, []byte("\n"), nil), []byte("\n\n"))
	}
	_, err := f.Out.Write(event)
	return err
}
