package recipes

import (
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

var plainWord = regexp.MustCompile(`^[A-Za-z0-9/:._-]+$`)

// command puts the server's name and URL, in that order, into a shell command.
func (s Server) command(format string) string {
	return fmt.Sprintf(format, inShell(s.Name), inShell(s.URL))
}

// config puts the server's name and URL, in that order, into JSON or TOML.
func (s Server) config(format string) string {
	return fmt.Sprintf(format, inConfig(s.Name), inConfig(s.URL))
}

// inShell returns text as one word of a POSIX shell. A configured path may hold $, & and quotes.
func inShell(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// inConfig returns text as a JSON string, whose escapes TOML shares.
func inConfig(text string) string {
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // Any string can be encoded.
	return strings.TrimSuffix(out.String(), "\n")
}

// inQuery escapes text for a link. Editors do not read + as a space.
func inQuery(text string) string {
	return strings.ReplaceAll(url.QueryEscape(text), "+", "%20")
}
