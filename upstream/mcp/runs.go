package mcp

import (
	"context"
	"net/http"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

type runList struct {
	Runs []run `json:"runs" jsonschema:"the project's runs, newest first"`
}

type run struct {
	ID         string    `json:"run_id" jsonschema:"the run's ID"`
	Kind       string    `json:"kind" jsonschema:"what the run does: import"`
	Status     string    `json:"status" jsonschema:"running, succeeded or failed"`
	StartedAt  string    `json:"started_at" jsonschema:"the time of the start, in RFC 3339"`
	FinishedAt *string   `json:"finished_at" jsonschema:"the time of the end, in RFC 3339; null while running"`
	Error      *string   `json:"error" jsonschema:"why the run failed; null unless it did"`
	Result     *snapshot `json:"result" jsonschema:"what was imported; null unless the run succeeded"`
}

type snapshot struct {
	Description   string `json:"description" jsonschema:"the repository's description; may be empty"`
	DefaultBranch string `json:"default_branch" jsonschema:"the name of the default branch"`
	Files         []file `json:"files" jsonschema:"the top of the repository, directories first"`
}

type file struct {
	Name string `json:"name" jsonschema:"the entry's name"`
	Type string `json:"type" jsonschema:"file or dir"`
}

func addRunTools(server *sdk.Server, api *apiClient) {
	sdk.AddTool(server, &sdk.Tool{
		Name:        "project_runs",
		Title:       "List a project's runs",
		Description: "Lists a project's background runs, newest first. A project made from GitHub has one that imports its repository.",
		Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true, OpenWorldHint: new(false)},
	}, api.listRuns)
}

func (c *apiClient) listRuns(ctx context.Context, call *sdk.CallToolRequest, in projectRef) (*sdk.CallToolResult, runList, error) {
	var out runList
	path, err := in.path()
	if err == nil {
		err = c.do(ctx, call, http.MethodGet, path+"/runs", nil, &out.Runs)
	}
	return nil, out, err
}
