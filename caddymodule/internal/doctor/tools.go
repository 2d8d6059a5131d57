package doctor

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/caddymodule/internal/jsonrpc"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// maxTools bounds a list that may be paged without end.
const maxTools = 10_000

// checkTools warns of a tool that calls others by name, past the rules for them. It
// opens a session with the upstream, and closes it.
func checkTools(ctx context.Context, transport http.RoundTripper, at endpoint, rules []*resource.ToolRule) Finding {
	tools, err := fetchTools(ctx, transport, at)
	if err != nil {
		return Found(Skipped, "the upstream does not list its tools for the doctor")
	}
	list, _ := json.Marshal(map[string]any{"result": map[string]any{"tools": tools}}) // They were read from JSON.
	open := slices.DeleteFunc(jsonrpc.Dispatchers(list), func(tool string) bool {
		return slices.ContainsFunc(rules, func(rule *resource.ToolRule) bool { return rule.Covers(tool) })
	})
	if len(open) > 0 {
		names := strings.Join(open, " ")
		return Found(Warn, "%.200s seems to call other tools by name, and no tool rule restricts it, so it leads past the rules", names).
			WithFix("Add %.200s to the names of each tool rule, or turn the server's tool search off.", names)
	}
	return Found(OK, "none of the %d tools seems to call others past the tool rules", len(tools))
}

func fetchTools(ctx context.Context, transport http.RoundTripper, at endpoint) (tools []*mcp.Tool, _ error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	client := &http.Client{Transport: asProxy{transport, at.Request}, Timeout: timeout}
	var over mcp.Transport = &mcp.StreamableClientTransport{Endpoint: at.Request.URL.String(), HTTPClient: client, MaxRetries: -1, DisableStandaloneSSE: true}
	if at.legacy {
		over = &mcp.SSEClientTransport{Endpoint: at.Request.URL.String(), HTTPClient: client}
	}
	session, err := mcp.NewClient(&mcp.Implementation{Name: "orglatch-doctor", Version: "1"}, nil).Connect(ctx, over, nil)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	for tool, err := range session.Tools(ctx, nil) {
		if err != nil || len(tools) == maxTools {
			return tools, err
		}
		tools = append(tools, tool)
	}
	return tools, nil
}

// asProxy gives each request the Host and the added headers of a model.
type asProxy struct {
	next  http.RoundTripper
	model *http.Request
}

func (p asProxy) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Host = p.model.Host
	for name, values := range p.model.Header {
		if r.Header[name] == nil {
			r.Header[name] = values
		}
	}
	return p.next.RoundTrip(r)
}
