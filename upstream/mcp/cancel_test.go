package mcp_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/upstream/mcp"
)

// startSlowAPI never answers. It reports each request's context.
func startSlowAPI(t *testing.T) (string, <-chan context.Context) {
	calls := make(chan context.Context, 1)
	return start(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		calls <- r.Context()
		select {
		case <-r.Context().Done():
		case <-t.Context().Done():
		}
	})), calls
}

func await[T any](t *testing.T, ch <-chan T, what string) (v T) {
	t.Helper()
	select {
	case v = <-ch:
	case <-time.After(10 * time.Second):
		t.Fatalf("timed out waiting for %s", what)
	}
	return v
}

// post sends one message as a 2025 client behind the gateway would.
func post(t *testing.T, h http.Handler, user, session, body string) *httptest.ResponseRecorder {
	r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/mcp", strings.NewReader(body))
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set("Accept", "application/json, text/event-stream")
	r.Header.Set("Mcp-Protocol-Version", "2025-11-25")
	r.Header.Set("Mcp-Session-Id", session)
	r.Header.Set("X-Forwarded-User-Id", user)
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func TestCancellingACallStopsItsTool(t *testing.T) {
	eachRevision(t, func(t *testing.T, revision string) {
		apiURL, calls := startSlowAPI(t)
		session := connect(t, startMCP(t, apiURL), revision, "member")
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		go func() { _, _ = session.CallTool(ctx, &sdk.CallToolParams{Name: "whoami"}) }()

		call := await(t, calls, "the API call")
		cancel()
		await(t, call.Done(), "the API call to be dropped")
	})
}

func TestCancelledNotificationStopsOnlyItsOwnCall(t *testing.T) {
	const (
		initialize = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":` +
			`{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"test","version":"1"}}}`
		callTool    = `{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"whoami"}}`
		cancelIt    = `{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":7}}`
		cancelOther = `{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":8}}`
	)
	apiURL, calls := startSlowAPI(t)
	h := mcp.NewHandler(mcp.Options{APIURL: apiURL})
	session := post(t, h, "1", "", initialize).Header().Get("Mcp-Session-Id")
	otherSession := post(t, h, "1", "", initialize).Header().Get("Mcp-Session-Id")
	go post(t, h, "1", session, callTool)
	call := await(t, calls, "the API call")

	post(t, h, "1", session, cancelOther)
	post(t, h, "1", otherSession, cancelIt)
	post(t, h, "2", session, cancelIt)
	select {
	case <-call.Done():
		t.Fatal("a notification for another request, client or user stopped the call")
	case <-time.After(100 * time.Millisecond):
	}

	if got := post(t, h, "1", session, cancelIt).Code; got != http.StatusAccepted {
		t.Errorf("status %d, want 202", got)
	}
	await(t, call.Done(), "the API call to be dropped")
}
