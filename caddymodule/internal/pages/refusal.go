package pages

import (
	"html/template"
	"net/http"
	"regexp"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// webAddress matches a URL in a sentence, without the punctuation that follows it.
var webAddress = regexp.MustCompile(`https?://\S*[^\s.,;:)]`)

// phrase is some text, and the link that follows it, if any.
type phrase struct{ Text, Link string }

// Label is the link's host and path. The query of a sign-on link would fill a phone's screen.
func (p phrase) Label() string {
	_, address, _ := strings.Cut(p.Link, "://")
	label, _, _ := strings.Cut(address, "?")
	return label
}

// Error shows a refusal as a page.
func (p *Pages) Error(w http.ResponseWriter, err error) {
	refused := refusal.From(err)
	p.render(w, refused.Status(w.Header()), "error.html", map[string]any{"Code": refused.ErrorCode(), "Reason": withLinks(refused)})
}

// SendBack returns a refusal to an OAuth client, at a URL that the redirect rules
// have allowed. Many clients never show the reason, so a person sees it here first.
func (p *Pages) SendBack(w http.ResponseWriter, r *http.Request, err error, to string) {
	// Only a browser that loads a page sends this.
	if r.Header.Get("Sec-Fetch-Dest") != "document" {
		Redirect(w, r, to)
		return
	}
	refused := refusal.From(err)
	p.render(w, refused.Status(w.Header()), "refusal.html", struct {
		Code   string
		Reason []phrase
		Back   template.URL // Typed, or an app's own scheme would be filtered out.
	}{refused.ErrorCode(), withLinks(refused), template.URL(to)})
}

// withLinks finds the links in a verdict on a user, such as the one to an org's single
// sign-on. Other refusals can quote the request, so they stay text.
func withLinks(refused *refusal.Error) []phrase {
	text := refused.Description
	if refused.Kind != refusal.Refused && refused.Kind != refusal.Unproven {
		return []phrase{{Text: text}}
	}
	var phrases []phrase
	done := 0
	for _, at := range webAddress.FindAllStringIndex(text, -1) {
		phrases = append(phrases, phrase{text[done:at[0]], text[at[0]:at[1]]})
		done = at[1]
	}
	return append(phrases, phrase{Text: text[done:]})
}
