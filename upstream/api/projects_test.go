package api_test

import (
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestCreatedProjectsAreListedNewestFirst(t *testing.T) {
	s, member := openEmpty(t), user("1", "member")
	first := call[object](t, s, member, "POST /api/projects", `{"name":" Première ","origin":"blank"}`, 201)
	second := call[object](t, s, member, "POST /api/projects", `{"name":"`+strings.Repeat("é", 100)+`"}`, 201)

	id, _ := first["project_id"].(string)
	if id == "" || id == second["project_id"] {
		t.Errorf("IDs %q and %q, want two distinct ones", id, second["project_id"])
	}
	created, _ := first["created_at"].(string)
	if at, err := time.Parse(time.RFC3339, created); err != nil || time.Since(at).Abs() > time.Minute {
		t.Errorf("created_at %q, want the present in RFC 3339", created)
	}
	want := object{
		"project_id": id, "name": "Première", "origin": "blank",
		"source_repository": nil, "owner": "member", "created_at": created,
	}
	if diff := cmp.Diff(want, first); diff != "" {
		t.Errorf("created (-want +got):\n%s", diff)
	}
	if diff := cmp.Diff([]object{second, first}, call[[]object](t, s, member, "GET /api/projects", "", 200)); diff != "" {
		t.Errorf("listed (-want +got):\n%s", diff)
	}
}

func TestProjectsBelongToTheNumericID(t *testing.T) {
	s := openEmpty(t)
	call[object](t, s, user("1", "member"), "POST /api/projects", `{"name":"mine"}`, 201)

	for _, login := range []string{"teammate", "admin", "member"} {
		if got := call[[]object](t, s, user("2", login), "GET /api/projects", "", 200); got == nil || len(got) != 0 {
			t.Errorf("another ID with the login %s sees %#v, want []", login, got)
		}
	}
	got := call[[]object](t, s, user("1", "renamed"), "GET /api/projects", "", 200)
	if len(got) != 1 || got[0]["owner"] != "renamed" {
		t.Errorf("after a rename the owner sees %v, want the project under the new login", got)
	}
}

func TestBadInputNamesItsField(t *testing.T) {
	s, member := openEmpty(t), user("1", "member")
	for _, tc := range []struct{ body, field string }{
		{``, "body"},
		{`[]`, "body"},
		{`{"name":"a"`, "body"},
		{`{"name":"a"}{}`, "body"},
		{`{}`, "name"},
		{`{"name":"  "}`, "name"},
		{`{"name":7}`, "name"},
		{`{"name":"a\nb"}`, "name"},
		{`{"name":"` + strings.Repeat("a", 101) + `"}`, "name"},
		{`{"name":"a","origin":"elsewhere"}`, "origin"},
		{`{"name":"a","source_repository":"acme/site"}`, "source_repository"},
	} {
		got := call[map[string]string](t, s, member, "POST /api/projects", tc.body, 400)
		if got["error"] != "invalid_request" || got["field"] != tc.field || got["error_description"] == "" {
			t.Errorf("%s: got %v, want invalid_request for %s", tc.body, got, tc.field)
		}
	}
	if got := call[[]object](t, s, member, "GET /api/projects", "", 200); len(got) != 0 {
		t.Errorf("refused requests created %v", got)
	}
}

func TestParallelCreationsAllSucceed(t *testing.T) {
	s, member := openEmpty(t), user("1", "member")
	const n = 25
	var wg sync.WaitGroup
	for range n {
		wg.Go(func() { call[object](t, s, member, "POST /api/projects", `{"name":"a"}`, 201) })
	}
	wg.Wait()
	if got := call[[]object](t, s, member, "GET /api/projects", "", 200); len(got) != n {
		t.Errorf("%d projects, want %d", len(got), n)
	}
}
