package gate

import (
	"net/http"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestOnlyABrowserAsksForAPage(t *testing.T) {
	for accept, want := range map[string]bool{
		"text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8": true,
		"TEXT/HTML; q=0.5":                   true,
		"":                                   false,
		"*/*":                                false,
		"text/*":                             false,
		"text/html;q=0":                      false,
		"text/html, application/json":        false,
		"text/event-stream;q=0.1, text/html": false,
		";;,=":                               false,
	} {
		expect.Equal(t, accept, asksForPage(header("Accept: "+accept)), want)
	}
	expect.Equal(t, "two lines", asksForPage(header("Accept: text/html", "Accept: application/json")), false)
}

func TestTheConnectPageReplacesOnlyTheBodyOfAnAnonymous401(t *testing.T) {
	run(t, func(f *fixture) {
		const html = "Accept: text/html"
		f.ConnectPages = map[*resource.Resource]func(http.ResponseWriter){f.mcp: func(w http.ResponseWriter) {
			http.Error(w, "page", http.StatusUnauthorized)
		}}
		person, program := f.get("/mcp", "", html), f.get("/mcp", "")
		expect.Equal(f.t, "the person's body", person.Body.String(), "page\n")
		expect.Equal(f.t, "verdict", person.verdict, program.verdict)
		expect.Equal(f.t, "challenge", person.Header().Get("WWW-Authenticate"), program.Header().Get("WWW-Authenticate"))
		expect.Equal(f.t, "Vary", []string{person.Header().Get("Vary"), program.Header().Get("Vary")}, []string{"Accept", "Accept"})

		for name, got := range map[string]*result{
			"a program": program, "a post": f.post("/mcp", "", "{}", html), "a bad token": f.get("/mcp", "bad", html), "an API": f.get("/api", "", html),
		} {
			expect.Equal(f.t, name, got.Header().Get("Content-Type"), "application/json")
		}
		expect.Equal(f.t, "with a token", f.get("/mcp", f.member, html).verdict, "200")
	})
}
