package config

import (
	"errors"
	"net/url"
	"strconv"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// address reads the URL of a server that is trusted with secrets, in one spelling.
// If ok is false it returns the example, so that the other checks can go on.
func (b *compiler) address(key, text, example string) (_ *url.URL, ok bool) {
	fallback, _ := url.Parse(example)
	value, ok := b.value(key, text)
	if !ok {
		return fallback, false
	}
	u, plain := parsePlainURL(value)
	switch {
	case !plain:
		b.fail(key, "this is not a plain URL: write one such as %s, with its scheme and without user info, a wildcard or a query", example)
	case strings.ContainsFunc(u.Host, func(r rune) bool { return r > '~' }):
		b.fail(key, "the host %s is not ASCII: write its xn-- form", u.Host)
	case u.Scheme == "http" && !resource.IsLoopback(u):
		b.fail(key, "%s would carry tokens in the clear: use https://, since HTTP is allowed only on loopback (127.0.0.1, localhost, [::1])", value)
	default:
		address, err := url.Parse(resource.Origin(u) + strings.TrimRight(u.EscapedPath(), "/"))
		if b.check(key, err) {
			return address, true
		}
	}
	return fallback, false
}

// parsePlainURL accepts an HTTP or HTTPS URL with nothing but a host, a port and a path.
func parsePlainURL(text string) (_ *url.URL, ok bool) {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.User != nil || strings.ContainsAny(text, "?#*\"<>") {
		return nil, false
	}
	if u.Port() != "" {
		if _, err := strconv.ParseUint(u.Port(), 10, 16); err != nil {
			return nil, false
		}
	}
	return u, u.Scheme == "https" || u.Scheme == "http"
}

// ParseIssuer checks a public URL as Compile does, but leaves any path in place.
// Its error starts with source, which says where the text came from.
func ParseIssuer(source, text string) (*url.URL, error) {
	b := &compiler{Config: &Config{}}
	issuer, ok := b.address(source, text, "https://mcp.example.com")
	if !ok {
		return nil, errors.Join(b.faults...)
	}
	return issuer, nil
}
