package e2e

import (
	"context"
	"encoding/json"
	"io"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// agentweaverOptions gives member an automation key, and makes the device flow quick.
func agentweaverOptions() rig.Options {
	return rig.Options{
		Config:   rig.AgentweaverConfig + "automation_key laptop member:1001 " + rig.Key,
		Upstream: rig.Agentweaver,
		GitHub:   fakegithub.Options{DeviceInterval: time.Second},
	}
}

// A toolUser is the go-sdk client. When its test ends, it checks that nothing it
// received holds a credential.
type toolUser struct {
	*mcp.ClientSession
	stack *rig.Stack
	// wire is every message, and progress the text of each notification.
	wire, progress rig.Output
}

func newToolUser(s *rig.Stack, transport mcp.Transport) *toolUser {
	s.T.Helper()
	u := &toolUser{stack: s}
	client := mcp.NewClient(&mcp.Implementation{Name: "e2e", Version: "1"}, &mcp.ClientOptions{
		ProgressNotificationHandler: func(_ context.Context, n *mcp.ProgressNotificationClientRequest) {
			_, _ = io.WriteString(&u.progress, n.Params.Message+"\n")
		},
	})
	var err error
	if u.ClientSession, err = client.Connect(s.T.Context(), &mcp.LoggingTransport{Transport: transport, Writer: &u.wire}, nil); err != nil {
		s.T.Fatal(err)
	}
	s.T.Cleanup(func() {
		_ = u.Close()
		for _, secret := range s.Secrets() {
			if strings.Contains(u.wire.String(), secret) {
				s.T.Errorf("the MCP client received the credential %s", secret)
			}
		}
	})
	return u
}

// toolsOverHTTP signs in as login through OAuth.
func toolsOverHTTP(s *rig.Stack, login string) *toolUser {
	s.T.Helper()
	return newToolUser(s, &mcp.StreamableClientTransport{Endpoint: s.URL + "/mcp", OAuthHandler: s.Connect("/mcp", login, nil).Handler})
}

// agentweaverMCP is "agentweaver mcp" with member's automation key at hand.
func agentweaverMCP(s *rig.Stack, args ...string) *exec.Cmd {
	s.T.Helper()
	cmd := rig.Command(s.Dir, rig.Binary(s.T, "./cmd/agentweaver"), append([]string{"mcp"}, args...)...)
	cmd.Env = append(cmd.Env, "AGENTWEAVER_API_URL="+s.URL, "AGENTWEAVER_API_KEY="+rig.Key)
	return cmd
}

func toolsOverStdio(s *rig.Stack) *toolUser {
	s.T.Helper()
	cmd := agentweaverMCP(s, "--stdio")
	cmd.Stderr = s.Log
	return newToolUser(s, &mcp.CommandTransport{Command: cmd})
}

// eachTransport runs a test as member, who has signed in over HTTP and never has over stdio.
func eachTransport(t *testing.T, test func(t *testing.T, s *rig.Stack, u *toolUser)) {
	t.Parallel()
	t.Run("http", func(t *testing.T) {
		t.Parallel()
		s := rig.Start(t, agentweaverOptions())
		test(t, s, toolsOverHTTP(s, "member"))
	})
	t.Run("stdio", func(t *testing.T) {
		t.Parallel()
		s := rig.Start(t, agentweaverOptions())
		test(t, s, toolsOverStdio(s))
	})
}

// call calls a tool that must succeed, with name and value pairs.
func (u *toolUser) call(tool string, pairs ...any) rig.Reply {
	u.stack.T.Helper()
	return rig.CallTool(u.stack.T, u.ClientSession, tool, toolArguments(pairs))
}

// refused calls a tool that must fail with that text.
func (u *toolUser) refused(text, tool string, pairs ...any) {
	u.stack.T.Helper()
	result, err := u.CallTool(u.stack.T.Context(), &mcp.CallToolParams{Name: tool, Arguments: toolArguments(pairs)})
	if err != nil {
		u.stack.T.Fatalf("calling %s: %v", tool, err)
	}
	if got := result.Content[0].(*mcp.TextContent).Text; !result.IsError || !strings.Contains(got, text) {
		u.stack.T.Errorf("%s: got %q, want an error with %q", tool, got, text)
	}
}

func toolArguments(pairs []any) map[string]any {
	arguments := map[string]any{}
	for i := 0; i < len(pairs); i += 2 {
		arguments[pairs[i].(string)] = pairs[i+1]
	}
	return arguments
}

// signInOutcome is github_signin's result. Message is the error if there was no result.
type signInOutcome struct {
	Status, Message, Login string
	UserCode               string `json:"user_code"`
	IsError                bool   `json:"-"`
}

// signIn calls github_signin with a progress token, and returns the code that it announced.
func (u *toolUser) signIn(ctx context.Context, pairs ...any) (code string, outcome <-chan signInOutcome) {
	u.stack.T.Helper()
	params := &mcp.CallToolParams{Name: "github_signin", Arguments: toolArguments(pairs)}
	params.SetProgressToken("sign-in")
	seen, done := len(u.progress.String()), make(chan signInOutcome, 1)
	go func() {
		var out signInOutcome
		if result, err := u.CallTool(ctx, params); err != nil {
			out.Message = err.Error()
		} else {
			out.IsError, out.Message = result.IsError, result.Content[0].(*mcp.TextContent).Text
			structured, _ := json.Marshal(result.StructuredContent)
			_ = json.Unmarshal(structured, &out)
		}
		done <- out
	}()
	announcement := regexp.MustCompile(`(?m)^Open ` + regexp.QuoteMeta(u.stack.GitHubURL) + `/login/device and enter code: (\w{4}-\w{4})$`)
	rig.Eventually(u.stack.T, "github_signin announced its code", func() bool {
		if match := announcement.FindStringSubmatch(u.progress.String()[seen:]); match != nil {
			code = match[1]
		}
		return code != ""
	})
	return code, done
}

func (u *toolUser) awaitWaitingUpdate() {
	u.stack.T.Helper()
	seen := len(u.progress.String())
	rig.Eventually(u.stack.T, "a waiting update came", func() bool { return strings.Contains(u.progress.String()[seen:], "Waiting for") })
}
