package jsonrpc

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// pick stores an object's value for keys[i] in *values[i], which stays nil if the key
// is absent. Parsers differ on which of two equal keys wins (RFC 8259 §4), and some
// ignore case, so it refuses a key that is repeated or spelled another way.
func pick(object []byte, keys []string, values ...*[]byte) *Error {
	if len(object) == 0 || object[0] != '{' {
		return invalid("A message, and the params of tools/call, must be a JSON object.")
	}
	for key, value := range members(object) {
		// In JavaScript this key can lend an object members that it does not have.
		if key == "__proto__" {
			return ambiguousKey(key)
		}
		i := slices.Index(keys, fold(key))
		if i < 0 {
			continue
		}
		if key != keys[i] || *values[i] != nil {
			return ambiguousKey(key)
		}
		*values[i] = value
	}
	return nil
}

func ambiguousKey(key string) *Error {
	return invalid("The key %.40q is repeated or oddly spelled, so the message can be read in two ways. Send each key once, in lower case.", key)
}

// fold returns a key or method as the most lenient parser would compare it: up to a
// NUL, in lower case, and without separators or unprintable characters.
func fold(word string) string {
	if !strings.ContainsFunc(word, func(r rune) bool { return r != '/' && (r < 'a' || r > 'z') }) {
		return word
	}
	word, _, _ = strings.Cut(word, "\x00")
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == ' ' || isUnprintable(r) {
			return -1
		}
		// Going by way of upper case catches letters such as the long s.
		return unicode.ToLower(unicode.ToUpper(r))
	}, word)
}

func isUnprintable(r rune) bool { return r == utf8.RuneError || !unicode.IsPrint(r) }
