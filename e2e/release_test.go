package e2e

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/testpg"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// forEachRelease runs a parallel test with the binary of each release.
func forEachRelease(t *testing.T, test func(t *testing.T, release string)) {
	t.Parallel()
	for _, commit := range rig.Releases {
		t.Run(commit[:7], func(t *testing.T) {
			t.Parallel()
			test(t, rig.ReleaseBinary(t, commit))
		})
	}
}

// keyOf returns the automation key that releaseOptions gives a user.
func keyOf(login string) string { return rig.Key + "_" + login }

// releaseOptions is a config that every release understands, with a key for each
// of these users. With the usual recheck, only the stores or a webhook can explain
// a refusal.
func releaseOptions(release string, users []string) rig.Options {
	config := webConfig + "allow org beta\nallow user outsider\naccept_github_tokens\nrate_limit 10000 1m\n"
	for _, login := range users {
		config += "automation_key " + login + " " + login + " " + keyOf(login) + "\n"
	}
	return rig.Options{
		Binary:      release,
		Config:      config,
		GitHubBlock: `webhook_secret "` + webhookSecret + `"`,
		GitHub:      fakegithub.Options{WebhookSecret: webhookSecret},
	}
}

// onPostgres moves the state to a new database and to encrypted files.
func onPostgres(t *testing.T, opts rig.Options) (_ rig.Options, dsn string) {
	dsn = testpg.Start(t, rig.FreeAddress(t)).NewDatabase()
	opts.Config += "store postgres {env.DATABASE_URL}\nsecrets file " + t.TempDir() + " {\nencryption_key {env.SECRETS_KEY}\n}\n"
	opts.Env = append(opts.Env, "DATABASE_URL="+dsn, "SECRETS_KEY="+strings.Repeat("0123456789", 4))
	return opts, dsn
}

// startRelease makes the users members of acme, and starts the release.
func startRelease(t *testing.T, opts rig.Options, users []string) *rig.Stack {
	s := rig.Prepare(t, opts)
	s.Remember(webhookSecret, testpg.Password)
	s.GitHub.AddOrg("beta")
	for _, login := range users {
		s.GitHub.AddUser(login)
		s.GitHub.SetMembership("acme", login, fakegithub.StateActive, fakegithub.RoleMember)
	}
	s.Run()
	s.GitHub.SetWebhookURL(s.URL + "/auth/github/webhook")
	return s
}

// holder is a user with a bearer of every kind.
type holder struct {
	login                  string
	client                 *rig.Client
	tokens                 rig.Tokens
	session, key, rawToken string
}

func (h holder) bearers() []string { return []string{h.tokens.Access, h.session, h.key, h.rawToken} }

func (h holder) expect(s *rig.Stack, status int, texts ...string) {
	s.T.Helper()
	for _, bearer := range h.bearers() {
		s.Get("/api", bearer).Expect(status, texts...)
	}
}

// signInEveryWay uses each bearer once, so that the gateway has it in memory.
func signInEveryWay(s *rig.Stack, login string) holder {
	s.T.Helper()
	h := holder{login: login, key: keyOf(login), rawToken: s.GitHub.ClassicToken(login, "read:org")}
	h.client = s.RegisterAs(`{"token_endpoint_auth_method":"client_secret_post","redirect_uris":["` + rig.Redirect + `"]}`)
	h.tokens = h.client.SignIn(login)
	h.session = s.Session(login)
	h.expect(s, 200)
	return h
}
