package api_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func fromGitHub(source string) string {
	body, _ := json.Marshal(object{"name": "a", "origin": "github", "source_repository": source})
	return string(body)
}

// startImport creates a project, and returns its path.
func startImport(t *testing.T, s http.Handler, token, source string) string {
	t.Helper()
	return fmt.Sprint("/api/projects/", call[object](t, s, withToken(token), "POST /api/projects", fromGitHub(source), 201)["project_id"])
}

func onlyRun(t *testing.T, s http.Handler, project string) object {
	t.Helper()
	runs := call[[]object](t, s, withToken(""), "GET "+project+"/runs", "", 200)
	if len(runs) != 1 {
		t.Fatalf("got the runs %v, want one", runs)
	}
	return runs[0]
}

func awaitRun(t *testing.T, s http.Handler, project string) object {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if run := onlyRun(t, s, project); run["status"] != "running" {
			return run
		}
	}
	t.Fatal("the run did not end")
	return nil
}

func wantFailure(t *testing.T, run object, reason string) {
	t.Helper()
	if run["status"] != "failed" || !strings.Contains(fmt.Sprint(run["error"]), reason) || run["result"] != nil || run["finished_at"] == nil {
		t.Errorf("got %v, want a failure with %q", run, reason)
	}
}

func TestImportReadsTheRepositoryAndKeepsNoToken(t *testing.T) {
	gh, token := standIn()
	s, file := openWith(t, gh)
	got := awaitRun(t, s, startImport(t, s, token, "acme/runbooks"))
	want := object{
		"run_id": got["run_id"], "kind": "import", "status": "succeeded", "started_at": got["started_at"], "finished_at": got["finished_at"], "error": nil,
		"result": object{"description": "What to do when the pager goes off", "default_branch": "master", "files": []any{
			object{"name": "bin", "type": "dir"}, object{"name": ".editorconfig", "type": "file"},
			object{"name": "install.sh", "type": "file"}, object{"name": "README.md", "type": "file"},
		}},
	}
	if diff := cmp.Diff(want, got); diff != "" || got["finished_at"] == nil {
		t.Errorf("%v (-want +got):\n%s", got, diff)
	}
	files, _ := filepath.Glob(file + "*")
	for _, name := range files {
		if data, err := os.ReadFile(name); err != nil || bytes.Contains(data, []byte(token)) {
			t.Errorf("%s holds the token, or cannot be read: %v", name, err)
		}
	}
}

func TestImportWithoutAWorkingTokenReadsWhatIsPublic(t *testing.T) {
	gh, dead := standIn()
	gh.RevokeToken(dead)
	s, _ := openWith(t, gh)
	for _, token := range []string{"", dead} {
		if run := awaitRun(t, s, startImport(t, s, token, "acme/website")); run["status"] != "succeeded" {
			t.Errorf("got %v, want success", run)
		}
		wantFailure(t, awaitRun(t, s, startImport(t, s, token, "acme/runbooks")), "If it is private, sign in")
	}
}

func TestFailedImportSaysWhy(t *testing.T) {
	gh, token := standIn()
	s, _ := openWith(t, gh)
	wantFailure(t, awaitRun(t, s, startImport(t, s, token, "acme/missing")), "no repository acme/missing")
	gh.SetSAMLPending("acme", "member", true)
	wantFailure(t, awaitRun(t, s, startImport(t, s, token, "acme/runbooks")), "/orgs/acme/sso")
	gh.SetOutage(fakegithub.OutageUnavailable)
	wantFailure(t, awaitRun(t, s, startImport(t, s, token, "acme/website")), "not available")
}

func TestImportTakesARenamedAndEmptyRepository(t *testing.T) {
	github := http.NewServeMux()
	github.Handle("/api/v3/repos/acme/old", http.RedirectHandler("/api/v3/repositories/7", http.StatusMovedPermanently))
	github.HandleFunc("/api/v3/repositories/7", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"description":null,"default_branch":"main"}`)
	})
	github.HandleFunc("/api/v3/repos/acme/old/contents", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, `{"message":"This repository is empty."}`, http.StatusNotFound)
	})
	s, _ := openWith(t, github)
	want := object{"description": "", "default_branch": "main", "files": []any{}}
	if diff := cmp.Diff(want, awaitRun(t, s, startImport(t, s, "", "acme/old"))["result"]); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestRunCutOffByARestartIsFailed(t *testing.T) {
	gh, token := standIn()
	gh.SetOutage(fakegithub.OutageHang)
	s, file := openWith(t, gh)
	project := startImport(t, s, token, "acme/website")
	if run := onlyRun(t, s, project); run["status"] != "running" || run["finished_at"] != nil {
		t.Errorf("got %v, want it running", run)
	}
	s.Close()
	wantFailure(t, onlyRun(t, open(t, file), project), "restarted")
}

func TestSourceRepositoryIsNormalized(t *testing.T) {
	s, _ := openWith(t, http.NotFoundHandler())
	for _, source := range []string{
		"acme/site.js", " acme/site.js/ ", "acme/site.js.git", "github.com/acme/site.js", "https://www.GitHub.com/acme/site.js/",
		"https://github.com/acme/site.js.git", "https://github.com/acme/site.js/tree/main/docs", "https://github.com/acme/site.js?tab=readme#top",
		"https://me:secret@github.com/acme/site.js", "git@github.com:acme/site.js.git", "ssh://git@ssh.github.com:443/acme/site.js.git",
		"git://github.com/acme/site.js", "http://127.0.0.1:9100/acme/site.js",
	} {
		if got := call[object](t, s, withToken(""), "POST /api/projects", fromGitHub(source), 201); got["source_repository"] != "acme/site.js" || got["origin"] != "github" {
			t.Errorf("%s: got %v", source, got)
		}
	}
	for _, source := range []string{
		"", "acme", "acme/", "acme/..", "../user", "acme/site/docs", "acme/a b", "acme/site?x", "github.com/acme", "https://github.com/acme",
		"https://gitlab.example/acme/site", "git@gitlab.example:acme/site.git", "https://github.com.example/acme/site",
	} {
		if got := call[object](t, s, withToken(""), "POST /api/projects", fromGitHub(source), 400); got["field"] != "source_repository" {
			t.Errorf("%q: got %v, want the field source_repository", source, got)
		}
	}
}

func TestOnlyItsOwnerReadsRenamesOrDeletesAProject(t *testing.T) {
	gh, token := standIn()
	s, _ := openWith(t, gh)
	project, owner := startImport(t, s, token, "acme/website"), user("1001", "renamed")
	wantMissing := func(who http.Header) {
		t.Helper()
		for _, route := range []string{"GET " + project, "GET " + project + "/runs", "PATCH " + project, "DELETE " + project} {
			call[object](t, s, who, route, `{"name":"taken"}`, 404)
		}
	}
	wantMissing(user("1005", "admin"))
	wantMissing(user("2", "member"))

	if got := call[object](t, s, owner, "PATCH "+project, `{"name":" "}`, 400); got["field"] != "name" {
		t.Errorf("got %v, want the field name", got)
	}
	renamed := call[object](t, s, owner, "PATCH "+project, `{"name":"b"}`, 200)
	if diff := cmp.Diff(renamed, call[object](t, s, owner, "GET "+project, "", 200)); diff != "" || renamed["name"] != "b" {
		t.Errorf("renamed to %v (-want +got):\n%s", renamed, diff)
	}

	r, w := httptest.NewRequest(http.MethodDelete, project, nil), httptest.NewRecorder()
	r.Header = owner
	if s.ServeHTTP(w, r); w.Code != http.StatusNoContent {
		t.Errorf("DELETE: status %d, want 204", w.Code)
	}
	wantMissing(owner)
}
