package command

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"

	"github.com/orglatch/orglatch/caddymodule/internal/stdio"
)

var (
	plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
	// replaced matches what the Caddyfile or the run option would fill in, even within quotes.
	replaced = regexp.MustCompile(`\{\$|\{(env|file|http)\.[^{}]*\}`)
)

// word writes a text as one Caddyfile token that stands for just that text. Only the
// user's two placeholders keep a meaning. Its errors do not quote the text, which may
// be a secret.
func word(text string) (string, error) {
	if plainWord.MatchString(text) {
		return text, nil
	}
	if !utf8.ValidString(text) {
		return "", errors.New("is not UTF-8")
	}
	rest := strings.NewReplacer(stdio.UserIDPlaceholder, "_", stdio.LoginPlaceholder, "_").Replace(text)
	expanded := caddyfile.Segment{{Text: rest}}
	httpcaddyfile.NewShorthandReplacer().ApplyToSegment(&expanded)
	if replaced.MatchString(expanded[0].Text) {
		return "", fmt.Errorf("has braces that Caddy would read as a placeholder, and only %s and %s are taken", stdio.UserIDPlaceholder, stdio.LoginPlaceholder)
	}
	for _, quoted := range []string{`"` + text + `"`, "`" + text + "`", `"` + strings.ReplaceAll(text, `"`, `\"`) + `"`} {
		// The second token shows that the quote has ended where it should.
		tokens, err := caddyfile.Tokenize([]byte(quoted+" next"), "")
		if err == nil && len(tokens) == 2 && tokens[0].Text == text && tokens[1].Text == "next" {
			return quoted, nil
		}
	}
	return "", errors.New("mixes backticks and backslashes in a way that a Caddyfile cannot quote")
}
