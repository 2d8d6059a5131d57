package jsonrpc

import (
	"bytes"
	"io"
	"slices"
)

// EventFilter applies FilterTools to an event stream (HTML Standard §9.2.6). It passes
// each event on as soon as it is whole.
//
// Libraries for event streams pull from a reader, and drop comments and unknown
// fields. Here the proxy pushes, and all but tool lists must pass as they came.
type EventFilter struct {
	Out io.Writer
	// Visible is nil if no tool is hidden.
	Visible func(tool string) bool
	// Edit, if set, sees each event that has data. It returns other data for it, or nil.
	Edit func(event string, data []byte) []byte

	// event holds the lines so far, each ended with "\n", and then part of a line.
	event []byte
	// afterCR means that the last byte was a CR, so an LF now ends no further line.
	afterCR bool
}

// Write fails with ErrTooLarge for an event longer than MaxMessage.
func (f *EventFilter) Write(p []byte) (int, error) {
	for _, c := range p {
		// A line ends in CR, LF or both.
		secondOfCRLF := f.afterCR && c == '\n'
		f.afterCR = c == '\r'
		if secondOfCRLF {
			continue
		}
		if c == '\r' {
			c = '\n'
		}
		atLineStart := len(f.event) == 0 || f.event[len(f.event)-1] == '\n'
		f.event = append(f.event, c)
		if len(f.event) > MaxMessage {
			f.event = nil
			return 0, ErrTooLarge
		}
		if c == '\n' && atLineStart { // An empty line ends the event.
			if err := f.flush(); err != nil {
				return 0, err
			}
		}
	}
	return len(p), nil
}

// Close passes on what is left, which some clients take for a last event.
func (f *EventFilter) Close() error { return f.flush() }

func (f *EventFilter) flush() error {
	if len(f.event) == 0 {
		return nil
	}
	filtered := f.filter(f.event)
	f.event = nil
	_, err := f.Out.Write(filtered)
	return err
}

func (f *EventFilter) filter(event []byte) []byte {
	var name, data, otherLines []byte
	for line := range bytes.Lines(event) {
		field := bytes.TrimPrefix(line, byteOrderMark)
		if value, isName := bytes.CutPrefix(field, []byte("event:")); isName {
			name = bytes.TrimSpace(value)
		}
		value, isData := bytes.CutPrefix(field, []byte("data:"))
		switch {
		case isData:
			data = append(data, value...)
		case line[0] != '\n':
			otherLines = append(otherLines, bytes.TrimSuffix(line, []byte("\n"))...)
			otherLines = append(otherLines, '\n')
		}
	}
	var filtered []byte
	if f.Edit != nil && data != nil {
		filtered = f.Edit(string(name), data)
	}
	if filtered == nil && f.Visible != nil {
		filtered, _ = FilterTools(data, f.Visible) // Data that is not JSON is no tool list to any client.
	}
	if filtered == nil || bytes.Equal(filtered, data) {
		return event
	}
	oneLine := bytes.ReplaceAll(filtered, []byte("\n"), nil)
	return slices.Concat(otherLines, []byte("data: "), oneLine, []byte("\n\n"))
}
