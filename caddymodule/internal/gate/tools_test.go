package gate

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const (
	listTools = `{"jsonrpc":"2.0","id":1,"method":"tools/list"}`
	toolList  = `{"jsonrpc":"2.0","id":1,"result":{"tools":[{"name":"read"},{"name":"drop_table"}]}}`
)

func callTool(name string) string {
	return `{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"` + name + `"}}`
}

// guardTools keeps the tools drop_* of /mcp for the team.
func (f *fixture) guardTools() {
	rule := &resource.ToolRule{Policy: f.mcp.Policy.Narrow(teamRule)}
	expect.NoError(f.t, rule.AddGlob("drop_*"))
	f.mcp.Tools = []*resource.ToolRule{rule}
}

func TestToolRulesJudgeARequest(t *testing.T) {
	const forbidden, malformed = "200 not_member", "400 bad_message"
	run(t, func(f *fixture) {
		f.want("no rules, so the body is not parsed", f.post("/mcp", f.member, "not JSON"), "200")
		f.guardTools()
		for _, c := range []struct {
			name, bearer, body string
			headers            []string
			want               string
		}{
			{"an open tool", f.member, callTool("read"), nil, "200"},
			{"a guarded tool", f.member, callTool("drop_table"), nil, forbidden},
			{"a guarded tool in capitals", f.member, callTool("DROP_table"), nil, forbidden},
			{"a guarded tool, for the team", f.key("teammate"), callTool("drop_table"), nil, "200"},
			{"one guarded tool in a batch", f.member, "[" + callTool("read") + "," + callTool("drop_table") + "]", nil, forbidden},
			{"a notification", f.member, strings.Replace(callTool("drop_table"), `"id":7,`, "", 1), nil, "400 not_member"},
			{"no body", f.member, "", nil, "200"},
			{"not JSON", f.member, "not JSON", nil, malformed},
			{"a header that names another tool", f.member, callTool("read"), []string{"Mcp-Name: drop_table"}, malformed},
			{"a compressed body", f.member, callTool("read"), []string{"Content-Encoding: gzip"}, malformed},
			{"a WebSocket", f.member, "", []string{"Connection: Upgrade", "Upgrade: websocket"}, malformed},
		} {
			got := f.post("/mcp", c.bearer, c.body, c.headers...)
			f.want(c.name, got, c.want)
			if c.want == "200" {
				expect.Equal(f.t, c.name+": body", got.received, c.body)
			}
		}
		f.wantText("the refusal", f.post("/mcp", f.member, callTool("drop_table")).Body.String(), `-32003,"message":"You may not call the tool drop_table.`)
	})
}

func TestToolCallsAreAudited(t *testing.T) {
	run(t, func(f *fixture) {
		f.guardTools()
		for _, body := range []string{callTool("read"), listTools, callTool("drop_table")} {
			f.post("/mcp", f.member, body)
		}
		var got []any
		for _, entry := range f.logs.FilterMessage("tool_call").All() {
			got = append(got, entry.ContextMap()["tool"], entry.ContextMap()["outcome"])
		}
		expect.Equal(f.t, "events", got, []any{"read", "ok", "drop_table", "refused"})
	})
}

func TestAnOutageShortensNoToolList(t *testing.T) {
	run(t, func(f *fixture) {
		f.guardTools()
		f.github.SetFault("/team", fakegithub.Fault{Status: http.StatusBadGateway, Message: "down"})
		f.wait(recheck + time.Second)
		f.want("an open tool", f.post("/mcp", f.member, callTool("read")), "200")
		f.want("a guarded tool", f.post("/mcp", f.member, callTool("drop_table")), "503 github_down")
		f.want("the list", f.post("/mcp", f.member, listTools), "503 github_down")
	})
}

func TestToolListsAreFiltered(t *testing.T) {
	const asJSON, asEvents, event = "Content-Type: application/json", "Content-Type: Text/Event-Stream", "data: " + toolList + "\n\n"
	run(t, func(f *fixture) {
		f.guardTools()
		for _, c := range []struct {
			name, target, login, body, contentType, reply string
			showsGuarded                                  bool
		}{
			{"JSON", "POST /mcp", "member", listTools, asJSON, toolList, false},
			{"JSON under another type", "POST /mcp", "member", listTools, "Content-Type: text/plain", toolList, false},
			{"an event", "POST /mcp", "member", listTools, asEvents, event, false},
			{"an unfinished event", "POST /mcp", "member", listTools, asEvents, "data: " + toolList, false},
			{"a replay on a GET stream", "GET /mcp", "member", "", asEvents, event, false},
			{"for the team", "POST /mcp", "teammate", listTools, asJSON, toolList, true},
		} {
			f.answer(http.StatusOK, c.reply, c.contentType, `ETag: "all"`, "Content-Length: 1", "Cache-Control: public")
			got := f.send(request(c.target, f.key(c.login), c.body, asJSON, "Accept-Encoding: gzip"))
			expect.Equal(f.t, c.name+": encodings asked for", f.wantForwarded(c.name, got).Get("Accept-Encoding"), "")
			f.wantText(c.name, got.Body.String(), `"read"`)
			expect.Equal(f.t, c.name+": shows the guarded tool", strings.Contains(got.Body.String(), "drop_table"), c.showsGuarded)
			expect.Equal(f.t, c.name+": stale headers", got.Header().Get("ETag")+got.Header().Get("Content-Length"), "")
			f.wantText(c.name, got.Header().Get("Cache-Control"), "no-store")
		}
	})
}

func TestAListThatCannotBeFilteredIsWithheld(t *testing.T) {
	run(t, func(f *fixture) {
		f.guardTools()
		for name, c := range map[string]struct{ reply, header string }{
			"compressed": {toolList, "Content-Encoding: gzip"},
			"not JSON":   {toolList[:len(toolList)-1], "Content-Type: application/json"},
			"too large":  {toolList + strings.Repeat(" ", jsonrpc.MaxMessage), "Content-Type: application/json"},
		} {
			f.answer(http.StatusOK, c.reply, c.header)
			got := f.post("/mcp", f.member, listTools)
			expect.Equal(f.t, name, got.verdict, "502 unfilterable")
			expect.Equal(f.t, name+": shows the guarded tool", strings.Contains(got.Body.String(), "drop_table"), false)
			expect.Equal(f.t, name+": encoding", got.Header().Get("Content-Encoding"), "")
		}
	})
}
