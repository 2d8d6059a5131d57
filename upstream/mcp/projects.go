package mcp

import (
	"context"
	"errors"
	"net/http"
	"regexp"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

type project struct {
	ID               string  `json:"project_id" jsonschema:"the project's ID"`
	Name             string  `json:"name" jsonschema:"the project's name"`
	Origin           string  `json:"origin" jsonschema:"how the project was started: blank or github"`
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
	Name             string `json:"name" jsonschema:"the project's name: one line of 1 to 100 characters"`
	SourceRepository string `json:"source_repository,omitempty" jsonschema:"owner/repo or a GitHub URL to import; leave it out for a blank project"`
}

type projectRef struct {
	ID string `json:"project_id" jsonschema:"the project's ID, from project_list"`
}

type projectRename struct {
	projectRef
	Name string `json:"name" jsonschema:"the new name: one line of 1 to 100 characters"`
}

var idPattern = regexp.MustCompile(`^[\w-]+$`)

// path refuses an ID that would turn the call into one to another route.
func (p projectRef) path() (string, error) {
	if !idPattern.MatchString(p.ID) {
		return "", errors.New("project_id is not a project's ID; project_list shows them")
	}
	return "/api/projects/" + p.ID, nil
}

func addProjectTools(server *sdk.Server, api *apiClient) {
	sdk.AddTool(server, &sdk.Tool{
		Name:  "project_create",
		Title: "Create a project",
		Description: "Creates a project that only you can see. Each call makes a new one, even under a name in use. " +
			"A source repository is imported in the background, which project_runs shows; a private one needs a GitHub sign-in.",
		Annotations: &sdk.ToolAnnotations{DestructiveHint: new(false), OpenWorldHint: new(true)},
	}, api.createProject)
	sdk.AddTool(server, &sdk.Tool{
		Name:        "project_list",
		Title:       "List projects",
		Description: "Lists your projects, newest first.",
		Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true, OpenWorldHint: new(false)},
	}, api.listProjects)
	sdk.AddTool(server, &sdk.Tool{
		Name:        "project_get",
		Title:       "Show a project",
		Description: "Shows one of your projects.",
		Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true, OpenWorldHint: new(false)},
	}, api.getProject)
	sdk.AddTool(server, &sdk.Tool{
		Name:        "project_rename",
		Title:       "Rename a project",
		Description: "Replaces the name of one of your projects.",
		Annotations: &sdk.ToolAnnotations{DestructiveHint: new(true), IdempotentHint: true, OpenWorldHint: new(false)},
	}, api.renameProject)
	sdk.AddTool(server, &sdk.Tool{
		Name:        "project_delete",
		Title:       "Delete a project",
		Description: "Deletes one of your projects and its runs, for good. Its repository at GitHub is not touched.",
		Annotations: &sdk.ToolAnnotations{DestructiveHint: new(true), IdempotentHint: true, OpenWorldHint: new(false)},
	}, api.deleteProject)
}

func (c *apiClient) createProject(ctx context.Context, call *sdk.CallToolRequest, in newProject) (*sdk.CallToolResult, project, error) {
	body := map[string]string{"name": in.Name, "origin": "blank"}
	if in.SourceRepository != "" {
		body["origin"], body["source_repository"] = "github", in.SourceRepository
	}
	var out project
	err := c.do(ctx, call, http.MethodPost, "/api/projects", body, &out)
	return nil, out, err
}

func (c *apiClient) listProjects(ctx context.Context, call *sdk.CallToolRequest, _ struct{}) (*sdk.CallToolResult, projectList, error) {
	var out projectList
	err := c.do(ctx, call, http.MethodGet, "/api/projects", nil, &out.Projects)
	return nil, out, err
}

func (c *apiClient) getProject(ctx context.Context, call *sdk.CallToolRequest, in projectRef) (*sdk.CallToolResult, project, error) {
	var out project
	path, err := in.path()
	if err == nil {
		err = c.do(ctx, call, http.MethodGet, path, nil, &out)
	}
	return nil, out, err
}

func (c *apiClient) renameProject(ctx context.Context, call *sdk.CallToolRequest, in projectRename) (*sdk.CallToolResult, project, error) {
	var out project
	path, err := in.path()
	if err == nil {
		err = c.do(ctx, call, http.MethodPatch, path, map[string]string{"name": in.Name}, &out)
	}
	return nil, out, err
}

func (c *apiClient) deleteProject(ctx context.Context, call *sdk.CallToolRequest, in projectRef) (*sdk.CallToolResult, confirmation, error) {
	path, err := in.path()
	if err == nil {
		err = c.do(ctx, call, http.MethodDelete, path, nil, nil)
	}
	if err != nil {
		return nil, confirmation{}, err
	}
	return confirm("Deleted the project " + in.ID + ".")
}
