package resource

import (
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// maxDecodings is how many layers of percent-encoding a path may have.
const maxDecodings = 4

// fold returns the name that the most lenient server would see in a segment.
func fold(segment string) string {
	if isPlain(segment) && !strings.HasSuffix(segment, ".") {
		return strings.ToLower(segment)
	}
	name, _ := decode(segment)
	if end := strings.IndexAny(name, `/\;?#`); end >= 0 {
		name = name[:end]
	}
	// Windows drops the dots and spaces that end a name, and some servers trim white space.
	name = strings.TrimRight(name, ". ")
	name = strings.TrimRight(strings.TrimSpace(name), ".")
	// Going by way of upper case catches letters such as the dotless i.
	return strings.ToLower(strings.ToUpper(name))
}

// HasDotSegment reports whether any reading of path has a "." or ".." segment
// (RFC 3986 §5.2.4), or a control character, at which some servers stop.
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
