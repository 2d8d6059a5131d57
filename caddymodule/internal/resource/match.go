package resource

import (
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// maxDecodings is how many layers of percent-encoding a path may have.
const maxDecodings = 4

// Match finds what a path, escaped as it will be proxied, belongs to: a
// resource, or a public pattern, or else it returns a NotFound refusal.
//
// Servers disagree on letter case, doubled slashes, escapes, dot segments and
// ";parameters". Rather than guess the upstream's reading, Match refuses as
// Malformed every path for which the reading could change the answer.
func (t *Table) Match(path string) (r *Resource, public bool, err error) {
	if !strings.HasPrefix(path, "/") || HasDotSegment(path) {
		return nil, false, ambiguous()
	}
	for n, rest := &t.root, path; ; {
		// The most specific pattern wins, and on a tie the protected one.
		if n.resource != nil {
			r, public = n.resource, false
		} else if n.public && rest == "" || n.publicSlash && rest == "/" || n.publicBelow && rest != "" {
			r, public = nil, true
		}
		if rest == "" || rest == "/" {
			break
		}
		segment, _, _ := strings.Cut(rest[1:], "/")
		key := fold(segment)
		// A client that probes for metadata must get a plain 404, and not the reply
		// of whatever covers the whole site.
		if key == ".well-known" && (n == &t.root || n.resource != nil && n.resource.MCP) {
			r, public = nil, false
		}
		child := n.children[key]
		if child != nil && child.spelling == segment {
			n, rest = child, rest[1+len(segment):]
			continue
		}
		if child != nil || key == "" && len(n.children) > 0 {
			return nil, false, ambiguous()
		}
		break
	}
	if r == nil && !public {
		return nil, false, refusal.New(refusal.NotFound, "no_such_path", "Nothing is served at this path. If something should be, the operator must name it in an mcp, api or public line.")
	}
	return r, public, nil
}

func ambiguous() error {
	return refusal.New(refusal.Malformed, "ambiguous_path", "This path could be read in more than one way. Send it in its exact letter case, without dot segments, doubled slashes or needless escapes.")
}

// fold returns the name that the most lenient server would see in a segment.
func fold(segment string) string {
	if isPlain(segment) && !strings.HasSuffix(segment, ".") {
		return strings.ToLower(segment)
	}
	name, _ := decode(segment)
	if end := strings.IndexAny(name, `/\;?#`); end >= 0 {
		name = name[:end]
	}
	// Going by way of upper case catches letters such as the dotless i.
	return strings.ToLower(strings.ToUpper(strings.TrimRight(strings.TrimSpace(strings.TrimRight(name, ". ")), ".")))
}

// HasDotSegment reports whether any reading of path has a "." or ".." segment,
// or a control character, at which some servers stop.
func HasDotSegment(path string) bool {
	if isPlain(path) && !strings.Contains(path, "/.") {
		return false
	}
	decoded, complete := decode(path)
	if !complete || strings.ContainsFunc(decoded, unicode.IsControl) {
		return true
	}
	for segment := range strings.FieldsFuncSeq(decoded, func(r rune) bool { return r == '/' || r == '\\' }) {
		if end := strings.IndexAny(segment, ";?#"); end >= 0 {
			segment = segment[:end]
		}
		if strings.Contains(segment, ".") && strings.TrimFunc(segment, func(r rune) bool { return r == '.' || unicode.IsSpace(r) }) == "" {
			return true
		}
	}
	return false
}

// isPlain reports whether s is ASCII that every server reads alike, case aside.
func isPlain(s string) bool {
	for i := range len(s) {
		if c := s[i]; c <= ' ' || c > '~' || c == '%' || c == '\\' || c == ';' || c == '?' || c == '#' {
			return false
		}
	}
	return true
}

// decode undoes percent-encoding and Unicode's look-alike forms until nothing
// changes, and reports whether it got that far.
func decode(s string) (string, bool) {
	for range maxDecodings + 1 {
		next := norm.NFKC.String(unescape(s))
		if next == s {
			return s, true
		}
		s = next
	}
	return s, false
}

// unescape is url.PathUnescape that leaves a stray % alone, as lenient servers do.
func unescape(s string) string {
	var out strings.Builder
	for i := 0; i < len(s); i++ {
		if s[i] == '%' && i+2 < len(s) {
			if c, err := strconv.ParseUint(s[i+1:i+3], 16, 8); err == nil {
				out.WriteByte(byte(c))
				i += 2
				continue
			}
		}
		out.WriteByte(s[i])
	}
	return out.String()
}
