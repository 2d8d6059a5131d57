package pages

import (
	"html/template"
	"strings"

	"github.com/orglatch/orglatch/internal/recipes"
)

// installLink lets a recipe's link through html/template, which refuses an editor's own scheme.
func installLink(r recipes.Recipe) template.URL { return template.URL(r.Link) }

// span is a part of a sentence.
type span struct {
	Text string
	Code bool
}

// spans splits a sentence at its backticks.
func spans(sentence string) []span {
	var parts []span
	for i, text := range strings.Split(sentence, "`") {
		parts = append(parts, span{Text: text, Code: i%2 == 1})
	}
	return parts
}
