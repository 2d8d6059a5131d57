package mcp_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

// output calls a tool that should succeed.
func output(t *testing.T, session *sdk.ClientSession, tool string, args object) any {
	t.Helper()
	res, err := session.CallTool(t.Context(), &sdk.CallToolParams{Name: tool, Arguments: args})
	if err != nil {
		t.Fatalf("%s: %v", tool, err)
	}
	if res.IsError {
		t.Fatalf("%s: %+v", tool, res.Content[0])
	}
	return res.StructuredContent
}

// wantToolError calls a tool that should fail with want in its text.
func wantToolError(t *testing.T, session *sdk.ClientSession, tool string, args object, want string) {
	t.Helper()
	res, err := session.CallTool(t.Context(), &sdk.CallToolParams{Name: tool, Arguments: args})
	if err != nil {
		t.Fatalf("%s: %v", tool, err)
	}
	if text := res.Content[0].(*sdk.TextContent).Text; !res.IsError || !strings.Contains(text, want) {
		t.Errorf("%s: got %q (isError %t), want a tool error with %q", tool, text, res.IsError, want)
	}
}

func TestAPISeesTheCallersOwnBearer(t *testing.T) {
	eachRevision(t, func(t *testing.T, revision string) {
		url := startMCP(t, startGateway(t)+"/")
		for login, id := range map[string]json.Number{"member": "1", "teammate": "2"} {
			want := object{
				"id": id, "login": login, "groups": []any{"acme"}, "auth": "oauth", "client": "editor",
				"bearer_sha256": fmt.Sprintf("%x", sha256.Sum256([]byte(login))),
			}
			if diff := cmp.Diff(want, output(t, connect(t, url, revision, bearer(login)), "whoami", nil)); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		}
	})
}

func TestProjectIsListedOnlyToItsCreator(t *testing.T) {
	eachRevision(t, func(t *testing.T, revision string) {
		url := startMCP(t, startGateway(t))
		member, teammate := connect(t, url, revision, "member"), connect(t, url, revision, "teammate")

		created := output(t, member, "project_create", object{"name": "Loom"}).(object)
		if created["name"] != "Loom" || created["owner"] != "member" || created["origin"] != "blank" || created["project_id"] == "" {
			t.Errorf("created %v, want member's blank project Loom", created)
		}
		if diff := cmp.Diff(object{"projects": []any{created}}, output(t, member, "project_list", nil)); diff != "" {
			t.Errorf("the creator's list (-want +got):\n%s", diff)
		}
		if diff := cmp.Diff(object{"projects": []any{}}, output(t, teammate, "project_list", nil)); diff != "" {
			t.Errorf("another user's list (-want +got):\n%s", diff)
		}
	})
}

func TestProjectIsReadRenamedAndDeleted(t *testing.T) {
	member := connect(t, startMCP(t, startGateway(t)), "2026-07-28", "member")
	want := output(t, member, "project_create", object{"name": "Site", "source_repository": "https://github.com/acme/website"}).(object)
	ref := object{"project_id": want["project_id"]}
	if runs := output(t, member, "project_runs", ref).(object)["runs"].([]any); len(runs) != 1 || want["source_repository"] != "acme/website" {
		t.Errorf("created %v with the runs %v, want one import of acme/website", want, runs)
	}
	want["name"] = "Home"
	output(t, member, "project_rename", object{"project_id": want["project_id"], "name": "Home"})
	if diff := cmp.Diff(want, output(t, member, "project_get", ref)); diff != "" {
		t.Errorf("after the rename (-want +got):\n%s", diff)
	}
	output(t, member, "project_delete", ref)
	wantToolError(t, member, "project_get", ref, "You have no project")
	wantToolError(t, member, "project_get", object{"project_id": "../whoami"}, "project_list shows them")
}

func TestRefusalBecomesAToolError(t *testing.T) {
	eachRevision(t, func(t *testing.T, revision string) {
		url := startMCP(t, startGateway(t))
		member, expired := connect(t, url, revision, "member"), connect(t, url, revision, "expired")

		wantToolError(t, member, "project_create", object{"name": " "}, "A project needs a name.")
		wantToolError(t, member, "project_create", object{}, "name")
		wantToolError(t, member, "github_repos", nil, "Call github_signin")
		wantToolError(t, expired, "whoami", nil, "Sign in again.")
		wantToolError(t, expired, "project_list", nil, "Sign in again.")
		wantToolError(t, expired, "project_create", object{"name": "Loom"}, "Sign in again.")
	})
}

func TestBrokenAPIBecomesAToolError(t *testing.T) {
	elsewhere := start(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("the bearer followed a redirect")
	}))
	for want, broken := range map[string]http.HandlerFunc{
		"502 Bad Gateway":      func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) },
		"302 Found":            http.RedirectHandler(elsewhere, http.StatusFound).ServeHTTP,
		"could not be read":    func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<html>") },
		"could not be reached": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		wantToolError(t, connect(t, startMCP(t, start(t, broken)), "2026-07-28", "member"), "whoami", nil, want)
	}
}
