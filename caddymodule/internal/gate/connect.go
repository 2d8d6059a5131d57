package gate

import (
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// refuseAdmission is refuse, except that a person who has opened an MCP server's URL
// gets the connect page as the body of the 401.
func (x *exchange) refuseAdmission(w http.ResponseWriter, r *http.Request, err error) {
	page := x.gate.ConnectPages[x.resource]
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	if page == nil || !reads || !refusal.Is(err, refusal.Anonymous) {
		x.refuse(w, err)
		return
	}
	w.Header().Add("Vary", "Accept")
	if !asksForPage(r.Header) {
		x.refuse(w, err)
		return
	}
	x.record(err)
	refusal.From(err).SetChallenge(w.Header(), x.challengeParams())
	page(w)
}

// asksForPage reports whether Accept names HTML, and nothing that an MCP client reads.
func asksForPage(h http.Header) bool {
	html := false
	for entry := range strings.SplitSeq(strings.Join(h.Values("Accept"), ","), ",") {
		mediaType, params, _ := mime.ParseMediaType(entry) // An entry that cannot be read names nothing.
		switch mediaType {
		case "application/json", "text/event-stream":
			return false
		case "text/html":
			weight, err := strconv.ParseFloat(params["q"], 64)
			html = err != nil || weight > 0
		}
	}
	return html
}
