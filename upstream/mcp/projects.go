package mcp

import (
	"context"
	"net/http"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

type project struct {
	ID               string  `json:"project_id" jsonschema:"the project's ID"`
	Name             string  `json:"name" jsonschema:"the project's name"`
	Origin           string  `json:"origin" jsonschema:"how the project was started, such as blank"`
	SourceRepository *string `json:"source_repository" jsonschema:"the owner/repo that it was made from; null for a blank project"`
	Owner            string  `json:"owner" jsonschema:"the owner's GitHub login"`
	CreatedAt        string  `json:"created_at" jsonschema:"the time of creation, in RFC 3339"`
}

// projectList wraps the list, because 2025 clients take only an object as
// structured output.
type projectList struct {
	Projects []project `json:"projects" jsonschema:"your projects, newest first"`
}

type newProject struct {
	Name string `json:"name" jsonschema:"the project's name: one line of 1 to 100 characters"`
}

func addProjectTools(server *sdk.Server, api *apiClient) {
	sdk.AddTool(server, &sdk.Tool{
		Name:        "project_create",
		Title:       "Create a project",
		Description: "Creates a blank project that only you can see. Each call makes a new one, even under a name in use.",
		Annotations: &sdk.ToolAnnotations{DestructiveHint: new(false), OpenWorldHint: new(false)},
	}, api.createProject)
	sdk.AddTool(server, &sdk.Tool{
		Name:        "project_list",
		Title:       "List projects",
		Description: "Lists your projects, newest first.",
		Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true, OpenWorldHint: new(false)},
	}, api.listProjects)
}

func (c *apiClient) createProject(ctx context.Context, call *sdk.CallToolRequest, in newProject) (*sdk.CallToolResult, project, error) {
	var out project
	err := c.do(ctx, call, http.MethodPost, "/api/projects", in, &out)
	return nil, out, err
}

func (c *apiClient) listProjects(ctx context.Context, call *sdk.CallToolRequest, _ struct{}) (*sdk.CallToolResult, projectList, error) {
	var out projectList
	err := c.do(ctx, call, http.MethodGet, "/api/projects", nil, &out.Projects)
	return nil, out, err
}
