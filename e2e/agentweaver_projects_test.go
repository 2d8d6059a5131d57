package e2e

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestAgentweaverProjectBelongsToItsCreator(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, agentweaverOptions())
	id := toolsOverHTTP(s, "member").call("project_create", "name", "Loom").Field("project_id")
	toolsOverStdio(s).call("project_list").Expect(200, id)

	// The login that a rename frees is claimed by a newcomer to the org.
	s.GitHub.RenameUser("member", "renamed")
	s.GitHub.AddUser("member")
	s.GitHub.SetMembership("acme", "member", "active", "member")
	for _, login := range []string{"teammate", "admin", "member"} {
		other := toolsOverHTTP(s, login)
		equal(t, login+"'s projects", other.call("project_list").Body, `{"projects":[]}`)
		for _, tool := range []string{"project_get", "project_runs", "project_delete"} {
			other.refused("You have no project", tool, "project_id", id)
		}
		other.refused("You have no project", "project_rename", "project_id", id, "name", "Taken")
		_, tokens := s.SignIn(login)
		s.Get("/api/projects/"+id, tokens.Access, "X-Forwarded-User-Id", "1001").Expect(http.StatusNotFound)
	}

	owner := toolsOverHTTP(s, "renamed")
	owner.call("project_get", "project_id", id).Expect(200, `"name":"Loom"`, `"owner":"renamed"`)
	owner.call("project_delete", "project_id", id)
	equal(t, "the projects left", owner.call("project_list").Body, `{"projects":[]}`)
}

func TestAgentweaverRunOutlivesASignOut(t *testing.T) {
	t.Parallel()
	var held atomic.Int32
	released := make(chan struct{})
	release := sync.OnceFunc(func() { close(released) })
	defer release()

	// The API's GitHub is slow. For the private repository it has already taken
	// the token when the user signs out; for the public one it has yet to look.
	opts := agentweaverOptions()
	opts.Upstream = func(s *rig.Stack) http.Handler {
		slow := *s
		slow.GitHubURL = rig.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			answer, private := httptest.NewRecorder(), strings.Contains(r.URL.Path, "runbooks")
			if private {
				s.GitHub.ServeHTTP(answer, r)
			}
			held.Add(1)
			<-released
			if !private {
				s.GitHub.ServeHTTP(answer, r)
			}
			w.WriteHeader(answer.Code)
			_, _ = answer.Body.WriteTo(w)
		})).URL
		return rig.Agentweaver(&slow)
	}
	s := rig.Start(t, opts)
	u := toolsOverHTTP(s, "member")
	projects := map[string]string{}
	for repository, file := range map[string]string{"acme/runbooks": "install.sh", "git@github.com:acme/website.git": "index.html"} {
		projects[u.call("project_create", "name", "Import", "source_repository", repository).Field("project_id")] = file
	}
	rig.Eventually(t, "both calls of both runs were at GitHub", func() bool { return held.Load() == 4 })

	u.call("github_signout")
	equal(t, "live tokens", len(s.GitHub.AppTokens("member")), 0)
	for id := range projects {
		u.call("project_runs", "project_id", id).Expect(200, `"status":"running"`)
	}
	release()
	for id, file := range projects {
		var runs rig.Reply
		rig.Eventually(t, "the run ended", func() bool {
			runs = u.call("project_runs", "project_id", id)
			return !strings.Contains(runs.Body, `"running"`)
		})
		runs.Expect(200, `"status":"succeeded"`, file)
	}
}
