package api_test

import (
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/upstream/api"
)

func TestProjectsSurviveARestart(t *testing.T) {
	file := filepath.Join(t.TempDir(), "new directory", "100% #1.db")
	s, member := open(t, file), user("1", "member")
	want := []object{call[object](t, s, member, "POST /api/projects", `{"name":"kept"}`, 201)}
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(file); err != nil {
		t.Errorf("the database is not where it was asked for: %v", err)
	}
	if diff := cmp.Diff(want, call[[]object](t, open(t, file), member, "GET /api/projects", "", 200)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestNewerDatabaseIsRefused(t *testing.T) {
	file := filepath.Join(t.TempDir(), "api.db")
	open(t, file).Close()
	db, err := sql.Open("sqlite", file)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if _, err := db.Exec(`INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)`); err != nil {
		t.Fatal(err)
	}
	_, err = api.Open(t.Context(), api.Options{Database: file, GitHubAPIURL: noGitHub})
	if err == nil || !strings.Contains(err.Error(), "version 9999, newer") {
		t.Errorf("got %v, want the newer version named", err)
	}
}

func TestOpenNamesAFileThatItCannotUse(t *testing.T) {
	notes := filepath.Join(t.TempDir(), "notes.txt")
	if err := os.WriteFile(notes, []byte("This is not a database.\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for file, want := range map[string]string{"": "no database given", notes: notes} {
		_, err := api.Open(t.Context(), api.Options{Database: file, GitHubAPIURL: noGitHub})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Open(%q): got %v, want an error with %q", file, err, want)
		}
	}
}
