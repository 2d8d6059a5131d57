// Package mcp is the MCP server of Agentweaver, the reference application.
//
// It holds no auth code and no data. Each tool calls the API through the
// gateway with the caller's own bearer, so the token is checked again there.
package mcp

import (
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
	return overHTTP(newServer(newAPIClient(opts.APIURL)))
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
			Instructions: "Agentweaver keeps projects. Every tool acts as the GitHub user who signed in.",
			// The tools never change, so no client need hold a stream open for news of them.
			Capabilities: &sdk.ServerCapabilities{Tools: &sdk.ToolCapabilities{}},
		},
	)
	addIdentityTools(server, api)
	addProjectTools(server, api)
	return server
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
