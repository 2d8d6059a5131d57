package rig

import (
	"net/http"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/upstream/api"
	"github.com/orglatch/orglatch/upstream/fakegithub"
	agentweaver "github.com/orglatch/orglatch/upstream/mcp"
)

// AgentweaverConfig is the Options.Config that goes with [Agentweaver].
const AgentweaverConfig = `
	allow org acme
	mcp /mcp
	api /api {
		accept /mcp
		pass_github_token
	}
	public / /assets/* /projects/* /api/health
`

// Agentweaver is an Options.Upstream with the reference application.
func Agentweaver(s *Stack) http.Handler {
	backend, err := api.Open(s.T.Context(), api.Options{Database: filepath.Join(s.Dir, "agentweaver.db"), GitHubAPIURL: s.GitHubURL + "/api/v3"})
	if err != nil {
		s.T.Fatal(err)
	}
	s.T.Cleanup(func() { _ = backend.Close() })
	mux := http.NewServeMux()
	mux.Handle("/mcp", agentweaver.NewHandler(agentweaver.Options{APIURL: s.URL}))
	mux.Handle("/", backend)
	return mux
}

// Demo runs "orglatch demo", and returns it with its automation key. The stack's
// GitHub field is not the demo's own stand-in.
func Demo(t testing.TB, env ...string) (s *Stack, key string) {
	t.Helper()
	s = &Stack{T: t, GitHub: fakegithub.New(fakegithub.Options{}), secrets: &secretList{}}
	s.place()
	s.Issuer, s.Binary = s.URL, Binary(t, "./cmd/orglatch")
	cmd := Command(s.Dir, s.Binary, "demo", "--listen", s.Address)
	cmd.Env = append(append(cmd.Env, "TMPDIR="+ShortTempDir(t)), env...)
	s.Process = Spawn(t, cmd, s.Log)
	s.Process.AwaitOutput(t, "mcpServers")
	return s, regexp.MustCompile(`olk_\w+`).FindString(s.Log.String())
}

// CallTool calls a tool that must succeed, and returns its text.
func CallTool(t testing.TB, session *mcp.ClientSession, name string, arguments map[string]any) Reply {
	t.Helper()
	result, err := session.CallTool(t.Context(), &mcp.CallToolParams{Name: name, Arguments: arguments})
	if err != nil {
		t.Fatalf("calling %s: %v", name, err)
	}
	text := result.Content[0].(*mcp.TextContent).Text
	if result.IsError {
		t.Fatalf("calling %s: %s", name, text)
	}
	return Reply{Status: http.StatusOK, Body: text, URL: Request(t, "GET", name, "").URL, t: t}
}
