package e2e

import (
	"bufio"
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// server2024 streams at /sse, and takes posts at /messages alone. It counts the tools that ran.
func server2024(ran *atomic.Int64) func(*rig.Stack) http.Handler {
	return func(*rig.Stack) http.Handler {
		server := mcp.NewServer(&mcp.Implementation{Name: "upstream", Version: "1"}, nil)
		for _, name := range []string{"drop", "read"} {
			mcp.AddTool(server, &mcp.Tool{Name: name}, func(context.Context, *mcp.CallToolRequest, struct{}) (*mcp.CallToolResult, any, error) {
				ran.Add(1)
				return &mcp.CallToolResult{}, nil, nil
			})
		}
		sessions := mcp.NewSSEHandler(func(*http.Request) *mcp.Server { return server }, nil)
		mux := http.NewServeMux()
		mux.Handle("POST /messages", sessions)
		mux.HandleFunc("GET /sse", func(w http.ResponseWriter, r *http.Request) {
			r.URL.Path = "/messages" // The SDK builds the endpoint from this.
			sessions.ServeHTTP(w, r)
		})
		return mux
	}
}

const dropRule = "\ntool drop {\nallow team acme/platform\n}\n}\n"

func TestThe2024TransportIsOneResourceWithToolRules(t *testing.T) {
	t.Parallel()
	var ran atomic.Int64
	s := rig.Start(t, rig.Options{Upstream: server2024(&ran), Site: "encode gzip", Config: keyOfMember +
		"mcp /sse {\nto {$UPSTREAM}" + dropRule + "mcp /x {\nto http://{$UPSTREAM}/sse" + dropRule + "mcp /team/a {\nto http://{$UPSTREAM}/" + dropRule})
	for _, path := range []string{"/sse", "/x", "/team/a/sse"} {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		withKey := oauth2.NewClient(ctx, oauth2.StaticTokenSource(&oauth2.Token{AccessToken: rig.Key}))
		client, err := mcp.NewClient(&mcp.Implementation{Name: "e2e", Version: "1"}, nil).Connect(ctx, &mcp.SSEClientTransport{Endpoint: s.URL + path, HTTPClient: withKey}, nil)
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		list, err := client.ListTools(ctx, nil)
		if err != nil || len(list.Tools) != 1 || list.Tools[0].Name != "read" {
			t.Errorf("%s: the list is %v, %v", path, list, err)
		}
		if _, err := client.CallTool(ctx, &mcp.CallToolParams{Name: "drop"}); err == nil || !strings.Contains(err.Error(), "You may not call the tool drop") {
			t.Errorf("%s: a denied call got %v", path, err)
		}
		if _, err := client.CallTool(ctx, &mcp.CallToolParams{Name: "read"}); err != nil {
			t.Errorf("%s: the next call got %v", path, err)
		}
		_ = client.Close()
	}
	equal(t, "tools that ran", ran.Load(), int64(3))
	s.Process.AwaitOutput(t, `"tool":"drop"`)
}

func TestA2024SessionIsItsUsersAlone(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Upstream: server2024(new(atomic.Int64)),
		Config: keyOfMember + "mcp /a {\nto http://{$UPSTREAM}/\n}\nmcp /b {\nto http://{$UPSTREAM}/\n}\nmcp /plain"})
	stream, err := rig.Plain.Do(rig.Request(t, http.MethodGet, s.URL+"/a/sse", "", "Authorization", rig.Bearer(rig.Key)))
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Body.Close()
	var endpoint string
	for lines := bufio.NewScanner(stream.Body); endpoint == "" && lines.Scan(); {
		_, endpoint, _ = strings.Cut(lines.Text(), "data: ")
	}
	if !strings.HasPrefix(endpoint, "/a?") || strings.Contains(endpoint, "sessionid") {
		t.Fatalf("the endpoint is %q", endpoint)
	}
	const ping = `{"jsonrpc":"2.0","id":1,"method":"ping"}`
	s.Post(endpoint, rig.Key, ping).Expect(202)
	s.Post(strings.Replace(endpoint, "/a?", "/a/elsewhere?sessionid=other&", 1), rig.Key, ping).Expect(202)
	s.Post(endpoint, "", ping).Expect(401)
	s.Get(endpoint, rig.Key).Expect(405)

	other := s.Register()
	other.Resource = s.URL + "/a"
	s.Post(endpoint, other.SignIn("teammate").Access, ping).Expect(404, "no session")
	for _, path := range []string{"/b" + endpoint[2:], endpoint + "AAAA", "/a/messages?sessionid=guess"} {
		s.Post(path, rig.Key, ping).Expect(404, "no session")
	}
	s.Post("/messages?sessionId=1", rig.Key, ping).Expect(404, "a to line")
}

func TestAnUnrestrictedDispatcherIsWarnedOfOnce(t *testing.T) {
	t.Parallel()
	for _, asJSON := range []bool{false, true} {
		s := rig.Start(t, rig.Options{Upstream: sdkServer(mcp.StreamableHTTPOptions{JSONResponse: asJSON}, "call_tool", "drop"),
			Config: "allow org acme\nmcp /open {" + dropRule + "mcp /closed {\ntool call_tool {\nallow user admin\n}" + dropRule})
		for _, path := range []string{"/closed", "/open", "/open"} {
			if _, err := s.Connect(path, "member", nil).ListTools(t.Context(), nil); err != nil {
				t.Fatal(err)
			}
		}
		s.Get("/the-end", "")
		s.Process.AwaitOutput(t, "/the-end")
		s.Process.AwaitOutput(t, `/open","tools":["call_tool"]`)
		equal(t, "warnings", strings.Count(s.Log.String(), "seems to call other tools"), 1)
	}
}

func TestTheLogSaysWhyAServerMayHaveRefusedAKey(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: keyOfMember + "mcp /mcp {\nto {$UPSTREAM}\n}"})
	s.Get("/mcp?status=401", rig.Key).Expect(502)
	s.Process.AwaitOutput(t, "which is no JWT")
}
