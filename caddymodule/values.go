package caddymodule

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

var placeholder = regexp.MustCompile(`^\{[A-Za-z_]+\.[^{}]+\}$`)

// compiler checks a config, and gathers all of its faults.
type compiler struct {
	*config
	// deferred is set while a Caddyfile is adapted, when placeholders cannot be
	// resolved yet. It collects the lines of the values that have one.
	deferred map[string]string
	faults   []error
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

func enclosing(key string) string { return key[:max(strings.LastIndexAny(key, ".["), 0)] }

// value is the one place where a required string is read. It resolves
// placeholders, and trims what editors add to a file. If ok is false, the value
// is faulty or not known yet, and needs no further check.
func (b *compiler) value(key, text string) (value string, ok bool) {
	if b.deferred != nil && strings.Contains(text, "{") {
		// A fault may turn up in the value, or in the rule or option that holds it.
		for ; key != ""; key = enclosing(key) {
			if b.Lines[key] != "" {
				b.deferred[key] = b.Lines[key]
			}
		}
		b.deferred[""] = b.Lines[""]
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
	case strings.ContainsRune(value, utf8.RuneError) || strings.ContainsFunc(value, unicode.IsControl):
		b.fail(key, "the value is not one line of UTF-8 text: save the config as UTF-8, and likewise a file that the value comes from, with nothing else in it")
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

// address reads the URL of a server that is trusted with secrets, in one spelling.
func (b *compiler) address(key, text, example string) (address *url.URL, ok bool) {
	fallback, _ := url.Parse(example)
	value, ok := b.value(key, text)
	if !ok {
		return fallback, false
	}
	u, err := url.Parse(value)
	if err == nil && u.Port() != "" {
		_, err = strconv.ParseUint(u.Port(), 10, 16)
	}
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http" || u.User != nil || strings.ContainsAny(value, "?#*\"<>"):
		b.fail(key, "this is not a plain URL: write one such as %s, with its scheme and without user info, a wildcard or a query", example)
	case strings.ContainsFunc(u.Host, func(r rune) bool { return r > '~' }):
		b.fail(key, "the host %s is not ASCII: write its xn-- form", u.Host)
	case u.Scheme == "http" && !resource.IsLoopback(u):
		b.fail(key, "%s would carry tokens in the clear: use https://, since HTTP is allowed only on loopback (127.0.0.1, localhost, [::1])", value)
	default:
		if address, err = url.Parse(resource.Origin(u) + strings.TrimRight(u.EscapedPath(), "/")); b.check(key, err) {
			return address, true
		}
	}
	return fallback, false
}
