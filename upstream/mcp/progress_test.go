package mcp

import (
	"context"
	"net/http/httptest"
	"testing"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

func TestProgressArrivesWhileTheToolRuns(t *testing.T) {
	for _, revision := range []string{"2025-11-25", "2026-07-28"} {
		t.Run(revision, func(t *testing.T) {
			seen := make(chan struct{})
			server := sdk.NewServer(&sdk.Implementation{Name: "test"}, nil)
			sdk.AddTool(server, &sdk.Tool{Name: "wait"}, func(ctx context.Context, call *sdk.CallToolRequest, _ struct{}) (*sdk.CallToolResult, any, error) {
				err := call.Session.NotifyProgress(ctx, &sdk.ProgressNotificationParams{ProgressToken: call.Params.GetProgressToken(), Progress: 1})
				select {
				case <-seen:
				case <-time.After(10 * time.Second):
					t.Error("the client saw no progress before the result")
				}
				return nil, nil, err
			})
			endpoint := httptest.NewServer(overHTTP(server))
			defer endpoint.Close()

			client := sdk.NewClient(&sdk.Implementation{Name: "test"}, &sdk.ClientOptions{
				ProgressNotificationHandler: func(context.Context, *sdk.ProgressNotificationClientRequest) { close(seen) },
			})
			session, err := client.Connect(t.Context(), &sdk.StreamableClientTransport{Endpoint: endpoint.URL}, &sdk.ClientSessionOptions{ProtocolVersion: revision})
			if err != nil {
				t.Fatal(err)
			}
			defer session.Close()

			params := &sdk.CallToolParams{Name: "wait"}
			params.SetProgressToken("token")
			if res, err := session.CallTool(t.Context(), params); err != nil || res.IsError {
				t.Errorf("got %+v, %v; want success", res, err)
			}
		})
	}
}
