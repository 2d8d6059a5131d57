package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const toolConfig = `allow org acme
	mcp /mcp {
		tool delete_* drop {
			allow team acme/platform
		}
		tool delete_all {
			allow user admin
		}
	}
`

func call(tool string) string {
	return `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"` + tool + `","arguments":{}}}`
}

func TestToolRulesHideAndRefuseTools(t *testing.T) {
	t.Parallel()
	for _, opts := range []mcp.StreamableHTTPOptions{{}, {JSONResponse: true}, {Stateless: true}, {Stateless: true, JSONResponse: true}} {
		s := rig.Start(t, rig.Options{Config: toolConfig, Upstream: sdkServer(opts, "delete_all", "delete_one", "drop", "read"), Site: "encode gzip\nreverse_proxy {$UPSTREAM}"})
		for login, want := range map[string]string{"member": "read", "admin": "read", "teammate": "delete_one drop read"} {
			client := s.Connect("/mcp", login, nil)
			list, err := client.ListTools(t.Context(), nil)
			if err != nil {
				t.Fatal(err)
			}
			var names []string
			for _, tool := range list.Tools {
				names = append(names, tool.Name)
			}
			equal(t, login+"'s tools and their cache scope", []string{strings.Join(names, " "), list.CacheScope}, []string{want, "private"})

			for _, tool := range []string{"delete_all", "delete_one", "drop", "read"} {
				_, err := client.CallTool(t.Context(), &mcp.CallToolParams{Name: tool})
				if allowed := strings.Contains(want, tool); allowed != (err == nil) || !allowed && !strings.Contains(err.Error(), "You may not call the tool "+tool) {
					t.Errorf("%s calling %s: %v", login, tool, err)
				}
			}
			equal(t, "sign-ins", client.SignIns, 1)
		}
	}
}

func TestWhatCouldBeReadTwoWaysNeverReachesTheUpstream(t *testing.T) {
	s := start(t, toolConfig)
	_, tokens := s.SignIn("member")
	var zipped bytes.Buffer
	writer := gzip.NewWriter(&zipped)
	_, _ = io.WriteString(writer, call("drop"))
	_ = writer.Close()

	for _, body := range []string{call("drop"), call("DROP"), call(`dro\u0070`), call("ｄrop"), call("delete_a/b"), "[" + call("read") + "," + call("drop") + "]"} {
		s.Post("/mcp/any/path", tokens.Access, body).Expect(200, `"code":-32003`, "acme/platform")
	}
	for _, body := range []string{
		`{"id":1,"method":"tools/call","params":{"name":"read","name":"drop"}}`,
		`{"id":1,"method":"tools/call","params":{"name":"read","Name":"drop"}}`,
		`{"id":1,"method":"tools/call","params":{"name":"read","n\u0061me":"drop"}}`,
		`{"id":1,"method":"tools/call","params":{"name":"read"},"paramſ":{"name":"drop"}}`,
		`{"id":1,"method":"ping","METHOD":"tools/call","params":{"name":"drop"}}`,
		`{"id":1,"method":"Tools/Call","params":{"name":"drop"}}`,
		`{"id":1,"result":1,"__proto__":{"method":"tools/call","params":{"name":"drop"}}}`,
		`{"id":1,"method":["tools/call"],"params":{"name":"drop"}}`,
		`{"id":1,"method":"tools/call","params":["drop"]}`,
		`{"id":1,"method":"tools/call","params":{"name":["drop"]}}`,
		`{"method":"tools/call","params":{"name":"drop"}}`,
		call("drop "), call(`drop\u0000`), call("read") + call("drop"), "\ufeff" + call("drop"), "[[" + call("drop") + "]]", call("dr\xffop"),
	} {
		s.Post("/mcp", tokens.Access, body).Expect(400, `"jsonrpc"`)
	}
	s.Post("/mcp", tokens.Access, zipped.String(), "Content-Encoding", "gzip").Expect(400, "compressed")
	s.Post("/mcp", tokens.Access, call("read"), "Mcp-Name", "drop").Expect(400, "-32020")
	s.Post("/mcp", tokens.Access, call("drop"), "Mcp-Name", "read").Expect(400, "-32020")
	s.Post("/mcp", tokens.Access, call("drop"), "Mcp-Method", "ping").Expect(400, "-32020")
	s.Post("/mcp", tokens.Access, call("read"), "Mcp-Protocol-Version", "2026-07-28").Expect(400, "-32020")
	s.Post("/mcp", tokens.Access, strings.Repeat(" ", 16<<20)+call("drop")).Expect(413)
	bearer := rig.Bearer(tokens.Access)
	s.Do("POST", "/mcp", call("read"), "Authorization", bearer, "Content-Type", "application/json; charset=utf-7").Expect(400)
	s.Do("GET", "/mcp", call("drop"), "Authorization", bearer, "Content-Type", "application/json").Expect(200, "-32003")
	s.Get("/mcp", tokens.Access, "Connection", "Upgrade", "Upgrade", "websocket").Expect(400, "WebSocket")
	equal(t, "requests that reached the upstream", s.Echo.Requests.Load(), int64(0))

	for _, body := range []string{call("read"), "[" + call("read") + "]", `{"id":1,"result":{}}`, `{"id":1,"method":"tools/call","params":{"name":"read","arguments":{"name":"drop","Name":1}}}`} {
		equal(t, "body", s.Post("/mcp", tokens.Access, body).Echoed().Body, body)
	}
	s.Post("/mcp", tokens.Access, call("read"), "Mcp-Method", "tools/call", "Mcp-Name", "=?base64?cmVhZA==?=").Echoed()
}

func TestAToolListIsFilteredWhereverItComes(t *testing.T) {
	t.Parallel()
	const list = `{"jsonrpc":"2.0","id":2,"result":{"nextCursor":"c",` + "%s" + `"tools":[{"name":"drop"},{"name":"read"}]}}`
	s := rig.Start(t, rig.Options{Config: toolConfig, Upstream: func(*rig.Stack) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch r.URL.Path {
			case "/mcp/replay":
				w.Header().Set("Content-Type", "text/event-stream")
				fmt.Fprintf(w, "id: 7\r\ndata: "+list+"\r\n\r\n", "\r\ndata: ")
			case "/mcp/batch":
				fmt.Fprintf(w, "["+list+"]", "")
			default:
				fmt.Fprintf(w, list+" and more", "")
			}
		})
	}})
	_, tokens := s.SignIn("member")
	for _, reply := range []rig.Reply{s.Get("/mcp/replay", tokens.Access).Expect(200, "id: 7\n"), s.Post("/mcp/batch", tokens.Access, "["+listTools+"]")} {
		reply.Expect(200, `"tools":[{"name":"read"}]`, `"nextCursor":"c"`)
		contains(t, "Cache-Control", reply.Header.Get("Cache-Control"), "private")
	}
	s.Post("/mcp/garbled", tokens.Access, listTools).Expect(502, "not JSON")
}

func TestAnAPIThatAcceptsAResourceWithToolRulesGetsAWarning(t *testing.T) {
	start(t, toolConfig+"api /api {\n accept /mcp\n}").Process.AwaitOutput(t, "tool rules do not guard it")
}

func TestInteropConformanceSurvivesToolRules(t *testing.T) {
	expectServerConformance(t, toolConfig)
}
