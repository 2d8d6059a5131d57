package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/caddyserver/caddy/v2"
)

var placeholder = regexp.MustCompile(`^\{[A-Za-z_]+\.[^{}]+\}$`)

// compiler checks a config, and gathers all of its faults.
type compiler struct {
	*Config
	// adapting says that a Caddyfile is being turned into JSON. Placeholders belong
	// to the process that will load it, so values that hold one are checked then.
	adapting bool
	// uncheckedLines collects the lines of those values, for the errors at load.
	uncheckedLines map[string]string
	faults         []error
}

// fail notes a fault in the value at a JSON path.
func (b *compiler) fail(key, format string, args ...any) {
	fault := key + ": " + fmt.Sprintf(format, args...)
	if position := b.position(key); position != "" {
		fault = position + ": " + fault
	}
	b.faults = append(b.faults, errors.New(fault))
}

// check notes err, if there is one, and reports whether there was none.
func (b *compiler) check(key string, err error) bool {
	if err != nil {
		b.fail(key, "%v", err)
	}
	return err == nil
}

// position returns the line of a value, or else of what encloses it.
func (b *compiler) position(key string) string {
	for key != "" && b.Lines[key] == "" {
		key = enclosing(key)
	}
	return b.Lines[key]
}

// checkAtLoad keeps the lines of a value and of all that encloses it, since a
// fault may turn up in the rule or option that holds the value.
func (b *compiler) checkAtLoad(key string) {
	for ; key != ""; key = enclosing(key) {
		if b.Lines[key] != "" {
			b.uncheckedLines[key] = b.Lines[key]
		}
	}
	b.uncheckedLines[""] = b.Lines[""]
}

// value is the one place where a required string is read. It resolves
// placeholders, and trims what editors add to a file. If ok is false, the value
// is faulty or not known yet, and needs no further check.
func (b *compiler) value(key, text string) (value string, ok bool) {
	value, ok = b.resolved(key, text)
	if strings.ContainsRune(value, utf8.RuneError) || strings.ContainsFunc(value, unicode.IsControl) {
		b.fail(key, "the value is not one line of UTF-8 text: save the config as UTF-8, and likewise a file that the value comes from, with nothing else in it")
		return "", false
	}
	return value, ok
}

// resolved is value for a string that may span lines.
func (b *compiler) resolved(key, text string) (value string, ok bool) {
	if b.adapting && strings.Contains(text, "{") {
		b.checkAtLoad(key)
		return "", false
	}
	// The Caddyfile adapter takes {file.name}, with no directory, for a shorthand.
	text = strings.ReplaceAll(text, "{http.request.uri.path.file.", "{file.")
	value = strings.TrimSpace(strings.TrimPrefix(caddy.NewReplacer().ReplaceKnown(text, ""), "\ufeff"))
	switch {
	case value == "" && placeholder.MatchString(text):
		b.fail(key, "%s is empty or missing: set it where the gateway runs, or name another source", text)
	case value == "":
		b.fail(key, "the value is empty: set it")
	case value == text && placeholder.MatchString(text):
		b.fail(key, "%s is not a known placeholder: write {env.NAME} or {file.PATH}", text)
	default:
		return value, true
	}
	return "", false
}

// optional is value for a string that may be left out.
func (b *compiler) optional(key, text string) string {
	if text == "" {
		return ""
	}
	value, _ := b.value(key, text)
	return value
}

// each passes the values of a list to use, and notes its errors.
func (b *compiler) each(key string, texts []string, use func(string) error) {
	for i, text := range texts {
		if value, ok := b.value(item(key, i), text); ok {
			b.check(item(key, i), use(value))
		}
	}
}

func (b *compiler) duration(key string, d caddy.Duration, usual, least time.Duration) time.Duration {
	if d == 0 {
		return usual
	}
	if time.Duration(d) < least {
		b.fail(key, "%s is too short: make it %s at least (in JSON, a bare number is nanoseconds)", time.Duration(d), least)
	}
	return time.Duration(d)
}

// countSet counts the choices that were made, where only one may be.
func countSet(choices ...bool) (n int) {
	for _, set := range choices {
		if set {
			n++
		}
	}
	return n
}
