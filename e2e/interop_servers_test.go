package e2e

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const (
	everythingScript = "node_modules/@modelcontextprotocol/server-everything/dist/index.js"
	memoryScript     = "node_modules/@modelcontextprotocol/server-memory/dist/index.js"
)

func TestInteropServerEverythingOnStdio(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	s := startStdio(t, "", findNode(), interopPath(everythingScript), "stdio")
	runSignedIn(t, s, "everything-client.mjs", "streamableHttp", s.URL+"/mcp")
	s.Process.AwaitOutput(t, `"reason":"deleted"`)
}

func TestInteropServerEverythingOverHTTP(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	for transport, path := range map[string]string{"streamableHttp": "/mcp", "sse": "/sse"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			address := rig.FreeAddress(t)
			_, port, _ := strings.Cut(address, ":")
			server := nodeCommand(t, everythingScript, transport)
			server.Env = append(server.Env, "PORT="+port)
			rig.Spawn(t, server, nil).AwaitPort(t, address)

			s := rig.Start(t, rig.Options{Config: "allow org acme\nmcp /everything {\n to http://" + address + path + "\n}"})
			runSignedIn(t, s, "everything-client.mjs", transport, s.URL+"/everything")
		})
	}
}

func TestInteropServerMemoryKeepsUsersApart(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	dir := t.TempDir()
	s := startStdio(t, "env MEMORY_FILE_PATH `"+filepath.Join(dir, "{http.auth.user.id}.jsonl")+"`", findNode(), interopPath(memoryScript))
	clients := map[string]*rig.SDKClient{"member": s.Connect("/mcp", "member", nil), "teammate": s.Connect("/mcp", "teammate", nil)}
	for login, c := range clients {
		note := map[string]any{"name": "note of " + login, "entityType": "note", "observations": []string{"private"}}
		rig.CallTool(t, c.ClientSession, "create_entities", map[string]any{"entities": []any{note}})
	}
	for login, c := range clients {
		equal(t, "what "+login+" sees", rememberedNames(t, c), []string{"note of " + login})
	}

	// The other user cannot join the session, or delete what it has stored.
	_, teammate := s.SignIn("teammate")
	s.Post("/mcp", teammate.Access, `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"read_graph","arguments":{}}}`,
		"Mcp-Session-Id", clients["member"].ID()).Expect(http.StatusNotFound)
	rig.CallTool(t, clients["teammate"].ClientSession, "delete_entities", map[string]any{"entityNames": []string{"note of member"}})
	equal(t, "what member sees in a new process", rememberedNames(t, s.Connect("/mcp", "member", nil)), []string{"note of member"})

	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	equal(t, "files", files, []string{filepath.Join(dir, "1001.jsonl"), filepath.Join(dir, "1002.jsonl")})
}

func rememberedNames(t *testing.T, c *rig.SDKClient) (names []string) {
	t.Helper()
	var graph struct{ Entities []struct{ Name string } }
	rig.CallTool(t, c.ClientSession, "read_graph", map[string]any{}).Decode(&graph)
	for _, entity := range graph.Entities {
		names = append(names, entity.Name)
	}
	return names
}
