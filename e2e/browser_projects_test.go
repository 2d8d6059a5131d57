package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// createBlank makes a project from the gallery, and returns the path of its page.
func (b *tab) createBlank(name string) string {
	b.s.T.Helper()
	b.Click("Create blank project")
	b.Fill("Project name", name)
	b.Click("Create project")
	b.See("No runs yet.")
	b.Await(rig.Control("Switch project: " + name))
	return b.Eval("location.pathname")
}

func TestBrowserCreatesRenamesAndDeletesAProject(t *testing.T) {
	s, b := startWeb(t)
	b.signIn("member")

	b.Click("Create blank project")
	b.focusOn("Project name")
	b.Type(kb.Escape)
	b.focusOn("Create blank project")
	b.expect(http.StatusBadRequest, "/api/projects")
	b.Type(kb.Enter)
	b.Click("Create project")
	b.See("A project needs a name.")
	b.focusOn("Project name")
	b.look("create-blank")
	end := b.outage("/api/projects")
	b.Type("Kept" + kb.Enter)
	b.See("The store is down.")
	equal(t, "the name after a failure", b.Eval(rig.Control("Project name")+".value"), "Kept")
	end()
	b.Click("Cancel")

	markup := "<img src=x onerror=alert(1)> " + strings.Repeat("W", 70)
	path := b.createBlank(markup)
	equal(t, "the heading", b.Eval(`document.querySelector("h1").textContent`), markup)
	b.look("project-blank")
	b.Do(chromedp.Reload())
	b.seeShell("member")
	b.Click("Rename")
	b.Type("Notes" + kb.Enter)
	b.Await(rig.Control("Switch project: Notes"))
	b.SeeNo(markup)

	b.Click("Switch project: Notes")
	b.look("switcher")
	b.Click("All projects")
	b.at("/")
	b.See("Blank project", "Create from GitHub")
	b.Eval("history.back()")
	b.at(path)
	b.See("No runs yet.")

	b.Click("Delete")
	b.focusOn("Cancel")
	b.look("delete")
	b.Click("Delete project")
	b.See("No projects yet. Create one to get started.")
	b.SeeNo("Notes")

	b.expect(http.StatusNotFound, "/api"+path, "/api"+path+"/runs")
	b.Open(s.URL + path)
	b.See("This project does not exist")
	b.look("project-missing")

	b.Do(chromedp.EmulateViewport(360, 740))
	b.SeeNo(s.URL + "/mcp")
	b.Click("Navigation")
	b.See(s.URL + "/mcp")
	b.photograph("navigation-narrow")
	b.Click("Projects")
	b.at("/")
	b.SeeNo(s.URL + "/mcp")
}

func TestBrowserProjectIsListedOnlyByItsOwnersMCPClient(t *testing.T) {
	s, b := startWeb(t)
	b.signIn("member")
	path := b.createBlank("Launch plan")

	own := s.Connect("/mcp", "member", nil).ClientSession
	rig.CallTool(t, own, "project_list", nil).Expect(http.StatusOK, "Launch plan", strings.TrimPrefix(path, "/projects/"))
	for _, login := range []string{"teammate", "admin"} {
		if list := rig.CallTool(t, s.Connect("/mcp", login, nil).ClientSession, "project_list", nil); strings.Contains(list.Body, "Launch plan") {
			t.Errorf("%s sees the project: %s", login, list.Body)
		}
	}

	// And the other way round.
	for _, project := range [][2]string{{"Release notes", "acme/website"}, {"Incident triage", "acme/runbooks"}, {"Design review", "acme/design-system"}, {"Billing agents", "acme/billing-api"}} {
		s.Post("/api/projects", b.token(), `{"origin":"github","name":"`+project[0]+`","source_repository":"`+project[1]+`"}`).Expect(http.StatusCreated)
	}
	rig.CallTool(t, own, "project_create", map[string]any{"name": "Support digest"})
	b.Click("Projects")
	b.See("Create from GitHub", "Support digest", "acme/runbooks")
	b.look("gallery")
}
