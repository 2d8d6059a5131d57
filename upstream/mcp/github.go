package mcp

import (
	"context"
	"net/http"
	"net/url"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

type githubStatus struct {
	Status    string  `json:"status" jsonschema:"signed_in, signed_out or never_signed_in"`
	Login     *string `json:"login" jsonschema:"the GitHub login; null unless signed in"`
	AvatarURL *string `json:"avatar_url" jsonschema:"the URL of the account's picture; null unless signed in"`
}

// A confirmation is the result of a tool that has nothing else to report.
type confirmation struct {
	Message string `json:"message" jsonschema:"what was done"`
}

func confirm(message string) (*sdk.CallToolResult, confirmation, error) {
	return textResult(message), confirmation{message}, nil
}

// textResult stands in for the JSON text that the SDK would make of a tool's output.
func textResult(text string) *sdk.CallToolResult {
	return &sdk.CallToolResult{Content: []sdk.Content{&sdk.TextContent{Text: text}}}
}

type repositoryQuery struct {
	Account string `json:"account,omitempty" jsonschema:"the login of an organization; leave it out for your own repositories"`
}

type repository struct {
	FullName      string `json:"full_name" jsonschema:"owner/repo, as project_create takes it"`
	Name          string `json:"name" jsonschema:"the name without its owner"`
	Description   string `json:"description" jsonschema:"the repository's description; may be empty"`
	Private       bool   `json:"private" jsonschema:"whether the repository is hidden from the public"`
	DefaultBranch string `json:"default_branch" jsonschema:"the name of the default branch"`
}

type repositoryList struct {
	Repositories []repository `json:"repositories" jsonschema:"all the account's repositories that you can see, by name"`
}

func addGitHubTools(server *sdk.Server, api *apiClient) {
	sdk.AddTool(server, &sdk.Tool{
		Name:        "github_status",
		Title:       "GitHub sign-in status",
		Description: "Shows whether your GitHub account is connected.",
		Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true, OpenWorldHint: new(false)},
	}, api.githubStatus)
	sdk.AddTool(server, &sdk.Tool{
		Name:  "github_signin",
		Title: "Sign in to GitHub",
		Description: "Connects your GitHub account. The user opens a page of GitHub's and enters a code there. " +
			"If the result's status is pending, show the user its URL and code, then call this tool again to wait for the approval.",
		Annotations: &sdk.ToolAnnotations{DestructiveHint: new(false), OpenWorldHint: new(true)},
	}, api.signIn)
	sdk.AddTool(server, &sdk.Tool{
		Name:  "github_signout",
		Title: "Sign out of GitHub",
		Description: "Disconnects your GitHub account and ends your web sessions. Projects and their runs are kept. " +
			"github_signin connects it again.",
		Annotations: &sdk.ToolAnnotations{DestructiveHint: new(true), IdempotentHint: true, OpenWorldHint: new(true)},
	}, api.signOut)
	sdk.AddTool(server, &sdk.Tool{
		Name:        "github_repos",
		Title:       "List GitHub repositories",
		Description: "Lists your own GitHub repositories, or an organization's. It needs a GitHub sign-in; see github_signin.",
		Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true, OpenWorldHint: new(true)},
	}, api.listRepositories)
}

func (c *apiClient) githubStatus(ctx context.Context, call *sdk.CallToolRequest, _ struct{}) (*sdk.CallToolResult, githubStatus, error) {
	var out githubStatus
	err := c.do(ctx, call, http.MethodGet, "/api/auth/github", nil, &out)
	return nil, out, err
}

func (c *apiClient) signOut(ctx context.Context, call *sdk.CallToolRequest, _ struct{}) (*sdk.CallToolResult, confirmation, error) {
	if err := c.do(ctx, call, http.MethodPost, "/api/auth/github/sign-out", nil, nil); err != nil {
		return nil, confirmation{}, err
	}
	return confirm("Signed out of GitHub successfully.")
}

func (c *apiClient) listRepositories(ctx context.Context, call *sdk.CallToolRequest, in repositoryQuery) (*sdk.CallToolResult, repositoryList, error) {
	var out repositoryList
	err := c.do(ctx, call, http.MethodGet, "/api/github/repos?account="+url.QueryEscape(in.Account), nil, &out.Repositories)
	return nil, out, err
}
