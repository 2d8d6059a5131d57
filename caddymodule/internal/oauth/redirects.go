package oauth

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

const maxRedirectLength = 1024

// Redirects says where codes may be sent, besides to loopback.
type Redirects struct {
	exact    []string
	prefixes []*url.URL
	// origins are those of the presets' vendors.
	origins []string
}

// Allow adds a preset, or a prefix that is HTTPS or has a private-use scheme.
func (r *Redirects) Allow(entry string) error {
	if p, ok := presets[strings.ToLower(entry)]; ok {
		r.allowPreset(p)
		return nil
	}
	u, err := parseRedirect(entry)
	if err != nil || u.Scheme != "https" && !isPrivateUse(u.Scheme) || strings.ContainsAny(entry, "*?") {
		return fmt.Errorf("%q is not a preset (%s), an HTTPS prefix such as https://app.example.com/oauth/, or a prefix with an app's own scheme such as com.example.app:/oauth. A prefix has no wildcard or query, and no scheme that a browser handles itself. Loopback HTTP is always allowed", entry, strings.Join(presetNames(), ", "))
	}
	r.prefixes = append(r.prefixes, u)
	return nil
}

func (r *Redirects) allowPreset(p preset) {
	r.exact = append(r.exact, p.exact...)
	r.origins = append(r.origins, p.origins()...)
	for _, uri := range p.prefixes {
		prefix, _ := url.Parse(uri) // A test parses every preset.
		r.prefixes = append(r.prefixes, prefix)
	}
}

// VendorOrigins returns the web origins of the vendors whose presets are allowed.
func (r *Redirects) VendorOrigins() []string { return r.origins }

// check returns why a redirect URI may not be used, or nil. Anybody can register a
// client, so without this list the gateway would be an open redirector (RFC 9700 §4.11.2).
func (r *Redirects) check(uri string) error {
	u, err := parseRedirect(uri)
	switch {
	case err != nil:
		return err
	case isLoopback(u) || r.covers(uri, u):
		return nil
	}
	const fix = "the gateway's operator can allow it with the config line: redirects %s"
	for name, p := range presets {
		var vendor Redirects
		vendor.allowPreset(p)
		if vendor.covers(uri, u) {
			return fmt.Errorf(fix, name)
		}
	}
	const must = "it must be HTTPS, or HTTP on 127.0.0.1, localhost or [::1]"
	switch {
	case u.Scheme == "https":
		return fmt.Errorf(fix, resource.Origin(u)+u.EscapedPath())
	case isPrivateUse(u.Scheme):
		prefix, _, _ := strings.Cut(uri, "?")
		return fmt.Errorf(must+", or else "+fix, prefix)
	}
	return errors.New(must)
}

func (r *Redirects) covers(uri string, u *url.URL) bool {
	return slices.Contains(r.exact, uri) || slices.ContainsFunc(r.prefixes, func(prefix *url.URL) bool { return isUnder(u, prefix) })
}

// parseRedirect takes only what a browser and net/url read alike (RFC 6749 §3.1.2).
func parseRedirect(uri string) (*url.URL, error) {
	if len(uri) > maxRedirectLength {
		return nil, fmt.Errorf("it is longer than %d characters", maxRedirectLength)
	}
	u, err := url.Parse(uri)
	switch {
	case err != nil || u.Scheme == "" || !namesPlace(u) || !isVisibleASCII(uri) || strings.Contains(uri, `\`):
		return nil, fmt.Errorf("it is not an absolute URI in plain ASCII")
	case strings.Contains(uri, "#"):
		return nil, fmt.Errorf("it must not have a fragment")
	case u.User != nil:
		return nil, fmt.Errorf("it must not have user info")
	case resource.HasDotSegment(u.EscapedPath()):
		return nil, fmt.Errorf("its path must not have dot segments")
	}
	if _, err := strconv.ParseUint(u.Port(), 10, 16); err != nil && u.Port() != "" {
		return nil, fmt.Errorf("its port is out of range")
	}
	return u, nil
}

// namesPlace reports whether u has a host. An app's own scheme may have a path alone
// (RFC 8252 §7.1), if that cannot be taken for a host.
func namesPlace(u *url.URL) bool {
	if u.Host != "" {
		return u.Hostname() != ""
	}
	return isPrivateUse(u.Scheme) && strings.HasPrefix(u.Path, "/") && !strings.HasPrefix(u.Path, "//")
}

func isLoopback(u *url.URL) bool { return u.Scheme == "http" && resource.IsLoopback(u) }

// isUnder compares origins, and then whole path segments.
func isUnder(u, prefix *url.URL) bool {
	return resource.Origin(u) == resource.Origin(prefix) &&
		strings.HasPrefix(u.EscapedPath()+"/", strings.TrimSuffix(prefix.EscapedPath(), "/")+"/")
}

// isRegistered compares exactly (RFC 9700 §4.1.3), except for a loopback port, which
// a native app chooses anew each time (RFC 8252 §7.3).
func isRegistered(registered []string, uri string) bool {
	asked, err := parseRedirect(uri)
	if err != nil {
		return false
	}
	return slices.ContainsFunc(registered, func(known string) bool { return known == uri || sameButForLoopbackPort(known, asked) })
}

func sameButForLoopbackPort(registered string, asked *url.URL) bool {
	u, err := parseRedirect(registered)
	if err != nil || !isLoopback(u) || !isLoopback(asked) {
		return false
	}
	return strings.EqualFold(u.Hostname(), asked.Hostname()) && u.RequestURI() == asked.RequestURI()
}

func isVisibleASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' })
}
