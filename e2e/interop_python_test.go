package e2e

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// python returns the interpreter that .ci/run installs, with FastMCP and the MCP SDK.
func python() string {
	cache := cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache"))
	return filepath.Join(cache, "orglatch", "conda", "python", "bin", "python")
}

// isolatePython is isolateNode for a test that runs Python.
func isolatePython(t *testing.T) bool {
	t.Helper()
	if _, err := os.Stat(python()); err != nil {
		rig.Missing(t, python())
	}
	t.Parallel()
	return rig.Isolate(t)
}

func TestInteropFastMCPOnStdio(t *testing.T) {
	if !isolatePython(t) {
		return
	}
	useFastMCP(t, startStdio(t, "env FASTMCP_CHECK_FOR_UPDATES off\nenv CALLER {http.auth.user.login}", python(), interopPath("fastmcp_server.py")), "/mcp")
}

func TestInteropFastMCPMountedInStarlette(t *testing.T) {
	if !isolatePython(t) {
		return
	}
	address := rig.FreeAddress(t)
	_, port, _ := strings.Cut(address, ":")
	cmd := rig.Command(t.TempDir(), python(), interopPath("fastmcp_server.py"), port)
	cmd.Env = append(cmd.Env, "FASTMCP_CHECK_FOR_UPDATES=off")
	server := rig.Spawn(t, cmd, nil)
	server.AwaitPort(t, address)

	// Starlette answers /mcp with a redirect to /mcp/ at its own address.
	s := rig.Start(t, rig.Options{Config: "allow org acme\nmcp /python {\n to http://" + address + "/mcp\n}"})
	useFastMCP(t, s, "/python")
	server.AwaitOutput(t, `"POST /mcp HTTP/1.1" 307`)
}

// useFastMCP signs in with the official Go client, and calls the server's tools.
func useFastMCP(t *testing.T, s *rig.Stack, path string) {
	t.Helper()
	var progressed atomic.Bool
	c := s.Connect(path, "member", &mcp.ClientOptions{
		ElicitationHandler: func(context.Context, *mcp.ElicitRequest) (*mcp.ElicitResult, error) {
			return &mcp.ElicitResult{Action: "accept", Content: map[string]any{"value": "Zoë"}}, nil
		},
		//nolint:staticcheck // Sampling is deprecated only from 2026-07-28, which FastMCP does not speak.
		CreateMessageHandler: func(_ context.Context, req *mcp.CreateMessageRequest) (*mcp.CreateMessageResult, error) {
			prompt := req.Params.Messages[0].Content.(*mcp.TextContent).Text
			return &mcp.CreateMessageResult{Role: "assistant", Model: "capitals", Content: &mcp.TextContent{Text: strings.ToUpper(prompt)}}, nil
		},
		ProgressNotificationHandler: func(_ context.Context, req *mcp.ProgressNotificationClientRequest) {
			progressed.Store(req.Params.ProgressToken == "interview")
		},
	})
	equal(t, "caller", rig.CallTool(t, c.ClientSession, "whoami", map[string]any{}).Body, "member")

	result, err := c.CallTool(t.Context(), &mcp.CallToolParams{Name: "interview", Meta: mcp.Meta{"progressToken": "interview"}})
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "result", result.Content[0].(*mcp.TextContent).Text, "GREET ZOË")
	rig.Eventually(t, "progress came", progressed.Load)
	equal(t, "sign-ins", c.SignIns, 1)
}
