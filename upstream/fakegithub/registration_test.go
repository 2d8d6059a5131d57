package fakegithub_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const newAppPath = "/organizations/acme/settings/apps/new?state=xyz"

// register makes an app called My App, and returns the path of its conversion.
func (f *fixture) register() string {
	f.t.Helper()
	manifest := `{"url":"https://a.example","redirect_url":"http://localhost:1/made","setup_url":"http://localhost:1/in"}`
	location := f.post(newAppPath, "create=1&name=My+App&manifest="+url.QueryEscape(manifest)).header.Get("Location")
	back := parseForm(f.t, strings.TrimPrefix(location, "http://localhost:1/made?"))
	expect.Equal(f.t, "state", back.Get("state"), "xyz")
	return "/api/v3/app-manifests/" + back.Get("code") + "/conversions"
}

func TestAManifestsCodeWorksOnceWithinAnHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startOffline(t, fakegithub.Options{})
		conversion := f.register()
		f.post(conversion, "").want(t, http.StatusCreated, `"webhook_secret":null`, "BEGIN RSA PRIVATE KEY", `"login":"acme"`)
		f.post(conversion, "").want(t, http.StatusNotFound)
		conversion = f.register()
		time.Sleep(time.Hour)
		f.post(conversion, "").want(t, http.StatusNotFound)
	})
}

func TestManifestsThatAreRefused(t *testing.T) {
	f := startOffline(t, fakegithub.Options{})
	for manifest, want := range map[string]string{
		`{}`: "supplied",
		`{"url":"https://a.example","hook_attributes":{"active":false}}`:           "supplied",
		`{"url":"https://a.example","hook_attributes":{"url":"http://localhost"}}`: "public Internet",
		`{"url":"https://a.example","default_events":["team"]}`:                    "cannot be blank",
	} {
		f.post(newAppPath, "manifest="+url.QueryEscape(manifest)).want(t, http.StatusUnprocessableEntity, want)
	}
}

func TestAPrivateAppInstallsOnlyOnItsOwner(t *testing.T) {
	f := startOffline(t, fakegithub.Options{})
	f.AddOrg("other")
	f.register()
	const install = "/github-apps/my-app/installations/new"
	f.post(install, "target=other").want(t, http.StatusForbidden)
	expect.Equal(t, "the way back", f.post(install+"?state=s", "target=acme").header.Get("Location"), "http://localhost:1/in?installation_id=5000100&setup_action=install&state=s")
	f.MakeAppPublic()
	f.post(install, "target=other").want(t, http.StatusFound)
}
