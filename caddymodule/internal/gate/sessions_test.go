package gate

import (
	"net/http"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestASessionBelongsToOneUserAndResource(t *testing.T) {
	const own, refused = "upstream.id", "404 foreign_session"
	run(t, func(f *fixture) {
		f.add("/other", resource.Resource{MCP: true})
		f.answer(http.StatusOK, "", "Mcp-Session-Id: "+own)
		signed := f.get("/mcp", f.member).Header().Get("Mcp-Session-Id")
		key := f.key("member")

		for _, c := range []struct{ name, path, bearer, sent, want, upstreamGets string }{
			{"its user", "/mcp", f.member, signed, "200", own},
			{"its user's other bearer", "/mcp", key, signed, "200", own},
			{"an empty ID", "/mcp", f.member, "", "200", ""},
			{"an API, whose header it is not", "/api", key, signed, "200", signed},
			{"another user", "/mcp", f.key("teammate"), signed, refused, ""},
			{"another resource", "/other", key, signed, refused, ""},
			{"the upstream's own ID", "/mcp", f.member, own, refused, ""},
			{"an ID with no MAC", "/mcp", f.member, "id", refused, ""},
			{"another ID under the MAC", "/mcp", f.member, "x" + signed, refused, ""},
		} {
			got := f.get(c.path, c.bearer, "Mcp-Session-Id: "+c.sent)
			f.want(c.name, got, c.want)
			if got.forwarded != nil {
				expect.Equal(f.t, c.name, got.forwarded.Header.Get("Mcp-Session-Id"), c.upstreamGets)
			}
		}
		for _, first := range []string{signed, ""} {
			f.want("a second ID", f.get("/mcp", f.member, "Mcp-Session-Id: "+first, "Mcp-Session-Id: "+own), refused)
		}
	})
}
