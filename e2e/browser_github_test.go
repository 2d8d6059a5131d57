package e2e

import (
	"io"
	"net/http"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const (
	accountsRoute = "/api/github/accounts"
	reposRoute    = "/api/github/repos"
)

func TestBrowserCreatesAProjectFromAListedRepository(t *testing.T) {
	s, b := startWeb(t)
	b.signIn("member")
	release := b.hold(reposRoute)
	b.Click("Create from GitHub")
	b.See("Create project from GitHub", "Source repository", "Loading repositories…")
	release()
	b.See("feed-reader", "3 repositories")

	// The org has more repositories than GitHub's largest page, and website sorts last.
	b.Eval(rig.Control("Account") + ".focus()")
	b.Type(kb.ArrowDown)
	b.See("123 repositories", "accounts-api", "website")
	b.Fill("Filter repositories", "no such thing")
	b.See("No repository matches this filter.")
	b.Fill("Filter repositories", "billing")
	b.See("6 of 123 repositories")
	b.SeeNo("website")
	b.Click("billing-api")
	equal(t, "the source", b.Eval(rig.Control("Source repository")+".value"), "acme/billing-api")
	equal(t, "the name", b.Eval(rig.Control("Project name")+".value"), "billing-api")
	b.look("create-from-github")

	// GitHub hangs, so that the run is seen running; it fails when the outage ends.
	s.GitHub.SetOutage(fakegithub.OutageHang)
	b.Click("Create project")
	b.See("Import from GitHub", "Running")
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	b.See("Failed")
	b.look("project-failed")
	s.GitHub.SetOutage(fakegithub.OutageOff)

	b.Click("Projects")
	b.Click("Create from GitHub")
	b.See("3 repositories")
	b.Fill("Project name", "Mine")
	b.Fill("Source repository", "not a repository")
	b.expect(http.StatusBadRequest, "/api/projects")
	b.Click("Create project")
	b.Await(rig.Control("Source repository") + `.ariaInvalid === "true"`)
	b.Fill("Source repository", "https://github.com/acme/billing-web.git")
	b.Type(kb.Enter)
	b.See("Mine", "acme/billing-web", "Succeeded", "Staff console for billing", "develop", "README.md")
	b.look("project")

	// The page outlasts an outage in the middle of a run.
	path := b.Eval("location.pathname")
	b.detour("/api"+path+"/runs", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `[{"status":"running","started_at":"2025-01-15T09:00:00Z","error":null,"result":null}]`)
	})
	b.Open(s.URL + path)
	b.See("Running")
	b.look("project-running")
	end := b.outage("/api" + path + "/runs")
	b.See("The runs could not be loaded")
	end()
	b.See("Succeeded")
}

func TestBrowserOffersToConnectGitHub(t *testing.T) {
	s, b := startWeb(t)
	b.signIn("member")
	token := b.token()

	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	b.expect(http.StatusBadGateway, accountsRoute)
	b.expect(http.StatusServiceUnavailable, accountsRoute)
	b.Click("Create from GitHub")
	b.See("Repositories could not be listed")
	b.look("listing-failed")

	s.GitHub.SetOutage(fakegithub.OutageOff)
	s.GitHub.RevokeAppTokens("member")
	b.expect(http.StatusUnauthorized, accountsRoute)
	b.Click("Try again")
	b.See("Connect your GitHub account to list repositories, or type owner/repo manually.")
	b.look("connect-github")
	equal(t, "the bearer after GitHub's 401", b.token(), token)
	b.Fill("Source repository", "https://github.com/acme/website/tree/main")
	equal(t, "the name", b.Eval(rig.Control("Project name")+".value"), "website")

	b.Click("Connect GitHub")
	b.Click("member")
	b.See("Create project from GitHub", "feed-reader")
	b.at("/")
}
