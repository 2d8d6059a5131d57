package workflow

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const audience, gitHubURL = "https://mcp.example.com", "http://github.test"

// fixture has a database, and the GitHub stand-in with no socket between.
type fixture struct {
	*Service
	t    *testing.T
	fake *fakegithub.Server
}

// run calls test under synctest's clock, so time.Sleep takes no time.
func run(t *testing.T, test func(f *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		st, err := store.Open(t.Context(), store.Options{SQLite: filepath.Join(t.TempDir(), "state.db")})
		expect.NoError(t, err)
		defer st.Close()
		f := &fixture{t: t, fake: fakegithub.New(fakegithub.Options{})}
		client := github.New(github.App{APIURL: gitHubURL + "/api/v3"}, github.Options{Transport: f})
		f.Service = New(Options{Audience: audience, Store: st, GitHub: client, Keys: NewKeys(gitHubURL+"/_services/token", client)})
		test(f)
	})
}

func (f *fixture) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	received := httptest.NewRequestWithContext(context.Background(), r.Method, r.URL.String(), nil)
	received.Header = r.Header
	f.fake.ServeHTTP(w, received)
	return w.Result(), nil
}

// load starts a config with one rule, for any ref of a repository.
func (f *fixture) load(repository string) {
	rule := &Rule{Name: "ci", User: access.Name{Name: "member"}, Events: DefaultEvents()}
	expect.NoError(f.t, rule.SetRepository(repository))
	f.Rules = []*Rule{rule}
	f.Service = New(f.Options)
	f.BindNames(f.t.Context(), zap.NewNop())
}

func (f *fixture) token(repository string) string {
	return f.fake.ActionsToken(gitHubURL, fakegithub.Workflow{Repository: repository, Actor: "member", Audience: audience})
}

// want checks the cause for which a token is refused, which is "" if it matches a rule.
func (f *fixture) want(what, jwt, cause string) {
	f.t.Helper()
	a, err := f.Verify(f.t.Context(), jwt)
	if err == nil {
		_, err = f.match(f.t.Context(), &a.Job)
	}
	expect.Equal(f.t, what, causeOf(err), cause)
}

func (f *fixture) calls(path string) (n int) {
	for _, r := range f.fake.Requests() {
		if strings.Contains(r.Path, path) {
			n++
		}
	}
	return n
}

func causeOf(err error) string {
	if err == nil {
		return ""
	}
	return refusal.From(err).Cause
}

func TestAnIDIsNeverLearnedFromAToken(t *testing.T) {
	run(t, func(f *fixture) {
		id := f.fake.AddPrivateRepo("acme/secret")
		f.load("acme/secret")
		for range 5 {
			f.want("a private repository by name", f.token("acme/secret"), "workflow_repository")
			time.Sleep(20 * time.Second)
		}
		time.Sleep(time.Minute)
		f.want("a stranger", f.token("outsider/dotfiles"), "workflow_repository")
		expect.Equal(f.t, "look-ups", f.calls("/repos/"), 2)

		f.load(fmt.Sprint("acme/secret:", id))
		f.want("by ID", f.token("acme/secret"), "")
		f.fake.MoveRepo("acme/secret", "outsider/secret")
		f.want("after a transfer, which keeps the ID", f.token("outsider/secret"), "workflow_repository")
	})
}

func TestAnOwnerThatAnAllowLineBoundKeepsItsID(t *testing.T) {
	run(t, func(f *fixture) {
		_, err := f.Store.Bind(f.t.Context(), "org:acme", 100)
		expect.NoError(f.t, err)
		f.fake.RenameOrg("acme", "acme-corp")
		f.fake.AddOrg("acme")
		f.fake.AddRepo("acme/website")
		f.load("acme/website")
		f.want("the name's new holder", f.token("acme/website"), "workflow_repository")
	})
}

func TestAnOwnerThatIsNoUserIsLookedUpAsAnOrg(t *testing.T) {
	run(t, func(f *fixture) {
		f.fake.SetFault("/users/acme", fakegithub.Fault{Status: 404, Message: "Not Found"})
		f.load("acme/website")
		f.want("its job", f.token("acme/website"), "")
	})
}

func TestARepositoryIsBoundOnceGitHubAnswers(t *testing.T) {
	run(t, func(f *fixture) {
		f.fake.SetFault("/repos/", fakegithub.Fault{Status: 500, Message: "Server Error"})
		f.load("acme/website")
		f.want("in the outage", f.token("acme/website"), "github_down")
		f.fake.SetFault("/repos/", fakegithub.Fault{})
		time.Sleep(failurePause)
		f.want("after it", f.token("acme/website"), "")
	})
}

func TestKeysAreCachedAndRefetchedWithinBounds(t *testing.T) {
	run(t, func(f *fixture) {
		const repository = "acme/website"
		f.load(repository)
		old := f.token(repository)
		f.want("the first", old, "")
		f.want("the second", f.token(repository), "")
		f.want("a changed signature", old[:len(old)-8]+"AAAAAAAA", "bad_assertion")
		f.want("another issuer", f.fake.ActionsToken("http://other.test", fakegithub.Workflow{Repository: repository, Actor: "member", Audience: audience}), "bad_assertion")
		expect.Equal(f.t, "fetches", f.calls("jwks"), 1)

		f.fake.RotateActionsKey()
		f.want("a new key", f.token(repository), "")
		for range 10 {
			f.want("a withdrawn key", old, "bad_assertion")
		}
		expect.Equal(f.t, "fetches", f.calls("jwks"), 2)

		f.fake.SetOutage(fakegithub.OutageUnavailable)
		time.Sleep(keysFresh)
		f.want("a known key in an outage", f.token(repository), "")
		f.want("an unknown one", old, "actions_keys_down")
		time.Sleep(keysUsable)
		f.fake.ResetRequests()
		for range 10 {
			f.want("after a day", f.token(repository), "actions_keys_down")
		}
		expect.Equal(f.t, "attempts", f.calls("well-known"), 1)
		f.fake.SetOutage(fakegithub.OutageOff)
		time.Sleep(failurePause)
		f.want("after the outage", f.token(repository), "")
	})
}
