package mcp

import (
	"context"
	"net/http"
	"runtime/debug"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

// Options configures the server.
type Options struct {
	// APIURL is the gateway's URL, such as https://mcp.example.com. Tools call
	// the routes under /api/ there.
	APIURL string
}

// NewHandler serves the tools over streamable HTTP, at whatever path it is
// mounted on, to clients of the 2025 revisions and of 2026-07-28.
func NewHandler(opts Options) http.Handler {
	return overHTTP(newServer(newAPIClient(opts.APIURL, callersBearer)))
}

// ServeStdio serves the same tools on standard input and output, as the user of
// the automation key, until the input or ctx ends. The key is no part of
// [Options], so that an HTTP handler cannot come by it.
func ServeStdio(ctx context.Context, opts Options, key string) error {
	api := newAPIClient(opts.APIURL, func(*sdk.CallToolRequest) []string { return []string{"Bearer " + key} })
	server := newServer(api)
	// The SDK waits for running tools before it stops, and a sign-in can take minutes.
	server.AddReceivingMiddleware(endWithRequest)
	if err := server.Run(context.WithValue(ctx, requestContextKey{}, ctx), &sdk.StdioTransport{}); ctx.Err() == nil {
		return err
	}
	return nil
}

func overHTTP(server *sdk.Server) http.Handler {
	server.AddReceivingMiddleware(endWithRequest)
	// 2026-07-28 needs a stateless handler. Replies stay event streams, which
	// is where progress notifications travel.
	return withCancellation(sdk.NewStreamableHTTPHandler(
		func(*http.Request) *sdk.Server { return server },
		&sdk.StreamableHTTPOptions{Stateless: true},
	))
}

// newServer returns the tools, tied to no transport.
func newServer(api *apiClient) *sdk.Server {
	server := sdk.NewServer(
		&sdk.Implementation{Name: "agentweaver", Title: "Agentweaver", Version: version()},
		&sdk.ServerOptions{
			Instructions: "Agentweaver keeps projects, blank or made from GitHub repositories. Every tool acts as one GitHub user, whom whoami shows.",
			// The tools never change, so no client need hold a stream open for news of them.
			Capabilities: &sdk.ServerCapabilities{Tools: &sdk.ToolCapabilities{}},
		},
	)
	addIdentityTools(server, api)
	addGitHubTools(server, api)
	addProjectTools(server, api)
	addRunTools(server, api)
	return server
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
