package e2e

import (
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestSetupsPageOpensForOneBrowser(t *testing.T) {
	t.Parallel()
	r := startSetup(rig.Prepare(t, rig.Options{}), nil)
	other := r.s.Browser()
	other.Get(r.origin+"/").Expect(http.StatusForbidden, "only by the link")
	other.Get(r.link+"x").Expect(http.StatusForbidden, "only by the link")
	other.Do(http.MethodGet, r.link, "", "Host", "setup.example.com").Expect(http.StatusForbidden, "answers only at")

	// None of those has used the link up.
	r.browser.Get(r.link).Expect(http.StatusSeeOther)
	other.Get(r.link).Expect(http.StatusForbidden, "works once", "run it again")
	back := r.create()
	other.Get(back).Expect(http.StatusForbidden)
	equal(t, "conversions", githubCalls(r.s, "/conversions"), 0)
	for range 2 {
		r.browser.Get(back).Expect(http.StatusSeeOther)
	}
	equal(t, "conversions after a reload", githubCalls(r.s, "/conversions"), 1)
}

func TestSetupSavesNothingFromABadAnswerAndGoesOn(t *testing.T) {
	r := openSetup(t, rig.Options{})
	r.s.GitHub.AddOrg("other")
	refused := func(back string, status int, texts ...string) {
		t.Helper()
		r.browser.Get(back).Expect(status, append(texts, "Create the app on GitHub")...)
		r.AwaitOutput(t, texts[0])
		equal(t, "variables saved", len(r.saved()), 0)
	}
	refused(r.create("state=", "state=x"), http.StatusBadRequest, "wrong state", "Create the app from here")
	equal(t, "conversions", githubCalls(r.s, "/conversions"), 0)
	refused(r.create("/acme/", "/other/"), http.StatusForbidden, "not to the org acme", "other")
	refused(r.create("/organizations/acme", ""), http.StatusForbidden, "not to the org acme", "member")
	refused(strings.Replace(r.create(), "code=", "error=access_denied&x=", 1), http.StatusBadRequest, "cancelled", "Create the app again")
	late := r.create()
	r.s.GitHub.ExpireManifestCode()
	refused(late, http.StatusBadRequest, "expired", "Delete that app")
	r.finish()
}

func TestSetupLosesNoKeyToAnOutageOrATakenFile(t *testing.T) {
	r := openSetup(t, rig.Options{})
	back := r.create()
	r.s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	r.browser.Get(back).Expect(http.StatusServiceUnavailable, "Reload the page")
	r.s.GitHub.SetOutage(fakegithub.OutageOff)

	r.s.WriteFile("orglatch.env", "OTHER=1\n")
	r.browser.Get(back).Expect(http.StatusServiceUnavailable, "not saved yet", "Save again")
	equal(t, "the file that came between", r.saved(), map[string]string{"OTHER": "1"})
	if err := os.Remove(r.file); err != nil {
		t.Fatal(err)
	}
	r.browser.Get(r.origin + "/save").Expect(http.StatusSeeOther)
	equal(t, "variables saved", len(r.saved()), 4)

	r.s.GitHub.SetFault("/orgs/acme/installation", fakegithub.Fault{Status: http.StatusBadGateway, Message: "Down"})
	r.install("acme").Expect(http.StatusServiceUnavailable, "check again shortly")
	r.s.GitHub.SetFault("/orgs/acme/installation", fakegithub.Fault{})
	r.browser.Get(r.origin+"/installed").Expect(http.StatusOK, "The app is ready")
	r.awaitLine(0)
}

func TestSetupBelievesOnlyAWorkingInstallationOnTheOrg(t *testing.T) {
	r := openSetup(t, rig.Options{})
	r.s.GitHub.AddOrg("other")
	r.createAndSave()
	r.s.GitHub.MakeAppPublic()
	r.install("other").Expect(http.StatusForbidden, "no installation of the app on acme", "uninstall it from that one")
	r.browser.Get(r.origin+"/installed?installation_id=5000100").Expect(http.StatusForbidden, "no installation")
	r.browser.Get(r.origin+"/installed?setup_action=request").Expect(http.StatusForbidden, "asked an owner")
	r.s.GitHub.SetAppReadsMembers("acme", false)
	r.install("acme").Expect(http.StatusForbidden, "Members: read")
	r.s.GitHub.SetAppReadsMembers("acme", true)
	r.install("acme").Expect(http.StatusOK, "The app is ready")
	r.awaitLine(0)
}

func TestAStoppedSetupSaysHowToGoOn(t *testing.T) {
	r := openSetup(t, rig.Options{})
	s := r.s
	equal(t, "exit code", r.Stop(os.Interrupt), 1)
	contains(t, "the output", r.Output.String(), "wrote nothing: run it again")

	// A killed setup leaves no file that would block the next.
	startSetup(s, nil).Stop(os.Kill)
	r = startSetup(s, nil, "--to", rig.Serve(t, s.Echo).URL)
	r.browser.Get(r.link)

	// A key that is on its way is still saved.
	s.GitHub.SetFault("/conversions", fakegithub.Fault{Delay: 2 * time.Second})
	go rig.Send(t, r.browser.Client, rig.Request(t, http.MethodGet, r.create(), ""))
	rig.Eventually(t, "setup asked for the key", func() bool { return githubCalls(s, "/conversions") == 1 })
	r.Stop(os.Interrupt)
	line := r.awaitLine(1)
	contains(t, "the output", r.Output.String(), "Do not run it again", "/installations/new")
	s.GitHub.InstallApp("acme")
	r.runLine(line)
	s.SignIn("member")
}
