package mcp

import (
	"context"
	"net/http"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

type identity struct {
	ID           int64    `json:"id" jsonschema:"GitHub's numeric ID of the user"`
	Login        string   `json:"login" jsonschema:"the user's GitHub login"`
	Groups       []string `json:"groups" jsonschema:"the organizations and org/teams that the user was proven to be in"`
	Auth         string   `json:"auth" jsonschema:"the kind of bearer: oauth, session, automation_key, workflow or github_token"`
	Client       string   `json:"client" jsonschema:"the OAuth client's ID, or the automation key's name"`
	BearerSHA256 string   `json:"bearer_sha256" jsonschema:"the SHA-256, in hex, of the bearer that reached the API"`
}

func addIdentityTools(server *sdk.Server, api *apiClient) {
	sdk.AddTool(server, &sdk.Tool{
		Name:        "whoami",
		Title:       "Who am I",
		Description: "Shows the GitHub user that you act as, as the API sees it.",
		Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true, OpenWorldHint: new(false)},
	}, api.whoami)
}

func (c *apiClient) whoami(ctx context.Context, call *sdk.CallToolRequest, _ struct{}) (*sdk.CallToolResult, identity, error) {
	var out identity
	err := c.do(ctx, call, http.MethodGet, "/api/whoami", nil, &out)
	return nil, out, err
}
