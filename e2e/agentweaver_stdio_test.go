package e2e

import (
	"io"
	"strings"
	"syscall"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestAgentweaverStdioWritesOnlyProtocolAndStopsMidSignIn(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, agentweaverOptions())
	const messages = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"e2e","version":"1"}}}
{"jsonrpc":"2.0","method":"notifications/initialized"}
{"jsonrpc":"2.0","id":2,"method":"tools/call","params":{"name":"github_repos"}}
{"jsonrpc":"2.0","id":3,"method":"tools/call","params":{"name":"github_signin","_meta":{"progressToken":1}}}
`
	for _, end := range []string{"closed input", "SIGTERM"} {
		cmd, stdout := agentweaverMCP(s, "--stdio"), &rig.Output{}
		cmd.Stdout, cmd.Stderr = stdout, s.Log
		stdin, err := cmd.StdinPipe()
		if err == nil {
			err = cmd.Start()
		}
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = cmd.Process.Kill() })
		exit := make(chan error, 1)
		go func() { exit <- cmd.Wait() }()

		_, _ = io.WriteString(stdin, messages)
		rig.Eventually(t, "both calls were heard from", func() bool {
			return strings.Contains(stdout.String(), "enter code") && strings.Contains(stdout.String(), "not signed in")
		})
		if end == "SIGTERM" {
			_ = cmd.Process.Signal(syscall.SIGTERM)
		} else {
			_ = stdin.Close()
		}
		rig.Eventually(t, "it ended after "+end, func() bool { return len(exit) > 0 })
		if err := <-exit; err != nil {
			t.Errorf("after %s: %v", end, err)
		}
		for line := range strings.Lines(stdout.String()) {
			if _, err := jsonrpc.DecodeMessage([]byte(line)); err != nil {
				t.Errorf("standard output holds %q: %v", line, err)
			}
		}
	}
}

func TestAgentweaverStdioNeedsAKey(t *testing.T) {
	t.Parallel()
	cmd, stderr := agentweaverMCP(rig.Prepare(t, rig.Options{}), "--stdio"), &rig.Output{}
	cmd.Env, cmd.Stderr = append(cmd.Env, "AGENTWEAVER_API_KEY="), stderr
	if stdout, err := cmd.Output(); err == nil || len(stdout) > 0 {
		t.Errorf("got %q and %v, want a failure with nothing on standard output", stdout, err)
	}
	contains(t, "the message", stderr.String(), "set AGENTWEAVER_API_KEY")
}

func TestAgentweaverOverHTTPNeverFallsBackToTheKey(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, agentweaverOptions())
	address := rig.FreeAddress(t)
	rig.Spawn(t, agentweaverMCP(s, "--listen", address), s.Log).AwaitPort(t, address)

	anonymous := newToolUser(s, &mcp.StreamableClientTransport{Endpoint: "http://" + address + "/mcp"})
	for _, tool := range []string{"whoami", "project_list", "github_status", "github_signin", "github_signout"} {
		anonymous.refused("Bearer token required", tool)
	}
}
