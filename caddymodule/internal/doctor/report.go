// Package doctor finds out why a client cannot connect to an MCP server, ours or
// anybody's. It sends no credential of a user, and nothing that changes state.
package doctor

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"
)

// Status is how a step went.
type Status string

// The statuses. Warn is for what only some clients need, or cannot be told from here.
const (
	OK      Status = "ok"
	Warn    Status = "warn"
	Fail    Status = "fail"
	Skipped Status = "skipped"
)

// maxText bounds a detail or a fix, in characters.
const maxText = 600

// Finding is the outcome of a step.
type Finding struct {
	Status Status `json:"status"`
	Detail string `json:"detail"`
	Fix    string `json:"fix,omitempty"`
}

// Found returns a finding whose detail is formatted as by fmt.Sprintf.
func Found(status Status, format string, args ...any) Finding {
	return Finding{Status: status, Detail: fmt.Sprintf(format, args...)}
}

// WithFix returns f with what to do about it.
func (f Finding) WithFix(format string, args ...any) Finding {
	f.Fix = fmt.Sprintf(format, args...)
	return f
}

type step struct {
	Name string `json:"name"`
	Finding
}

// Report gathers findings in order. The zero value is empty.
type Report struct{ steps []step }

// Add records a step. It is the one place where a server's text is made safe to print.
func (r *Report) Add(name string, f Finding) {
	f.Detail, f.Fix = printable(f.Detail), printable(f.Fix)
	r.steps = append(r.steps, step{name, f})
}

// printable drops what could move a terminal's cursor, start a line or turn text around.
func printable(text string) string {
	runes := []rune(strings.Join(strings.Fields(text), " "))
	if len(runes) > maxText {
		runes = append(runes[:maxText], '…')
	}
	for i, r := range runes {
		if !unicode.IsPrint(r) {
			runes[i] = unicode.ReplacementChar
		}
	}
	return string(runes)
}

// Failures counts the steps that failed.
func (r *Report) Failures() (n int) {
	for _, s := range r.steps {
		if s.Status == Fail {
			n++
		}
	}
	return n
}

// WriteText prints a line per step, with its fix below it.
func (r *Report) WriteText(w io.Writer) error {
	var text strings.Builder
	for _, s := range r.steps {
		status := string(s.Status)
		if s.Status == Fail {
			status = "FAIL"
		}
		fmt.Fprintf(&text, "%-8s %-18s %s\n", status, s.Name, s.Detail)
		if s.Fix != "" {
			fmt.Fprintf(&text, "%28sFix: %s\n", "", s.Fix)
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// WriteJSON prints the report as one object.
func (r *Report) WriteJSON(w io.Writer) error {
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	out.SetEscapeHTML(false)
	return out.Encode(map[string]any{"ok": r.Failures() == 0, "steps": r.steps})
}
