package e2e

import (
	"database/sql"
	"syscall"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// removals each end some of a user's access on one replica, and return the
// bearers that must stop: none if that replica refused to act.
var removals = []struct {
	name  string
	apply func(s *rig.Stack, h holder) []string
}{
	{"revoked", func(s *rig.Stack, h holder) []string {
		_, err := s.CLI("grants", "revoke", "--user", h.login)
		if err != nil {
			return nil
		}
		return []string{h.tokens.Access, h.session}
	}},
	{"blocked", func(s *rig.Stack, h holder) []string {
		_, err := s.CLI("users", "block", h.login)
		if err != nil {
			return nil
		}
		return h.bearers()
	}},
	{"signed-out", func(s *rig.Stack, h holder) []string {
		if s.Post("/api/auth/github/sign-out", h.session, "").Status != 204 {
			return nil
		}
		return []string{h.session}
	}},
	{"left", func(s *rig.Stack, h holder) []string {
		s.GitHub.SetWebhookURL(s.URL + "/auth/github/webhook")
		s.GitHub.RemoveMembership("acme", h.login)
		if s.Get("/api", h.key).Status != 403 {
			return nil
		}
		return h.bearers()
	}},
}

// A rolling upgrade: the old replica is serving when the new one starts. If the new
// one migrates the database, the old one may refuse anybody. Either way, neither
// lets in someone whom the other has put out.
func TestEachReleaseSideBySideWithToday(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release string) {
		users := []string{"stays"}
		for _, removal := range removals {
			users = append(users, removal.name+"-on-old", removal.name+"-on-new")
		}
		opts, dsn := onPostgres(t, releaseOptions(release, users))
		old := startRelease(t, opts, users)
		holders := map[string]holder{}
		for _, login := range users {
			holders[login] = signInEveryWay(old, login)
		}
		releaseSchema := schemaVersion(t, dsn)

		today := old.Replica()
		today.Binary = rig.Binary(t, "./cmd/orglatch")
		today.Run()
		migrated := schemaVersion(t, dsn) != releaseSchema
		for _, h := range holders {
			h.expect(today, 200)
		}

		for _, removal := range removals {
			h := holders[removal.name+"-on-new"]
			stopped := removal.apply(today, h)
			equal(t, "the new replica acted on "+h.login, stopped != nil, true)
			expectPutOut(old, h, stopped)

			h = holders[removal.name+"-on-old"]
			stopped = removal.apply(old, h)
			if stopped == nil && migrated {
				continue
			}
			equal(t, "the old replica acted on "+h.login, stopped != nil, true)
			expectPutOut(today, h, stopped)
		}

		stays := holders["stays"]
		stays.expect(today, 200)
		renewed := stays.client.On(today).Refresh(stays.tokens.Refresh).Tokens()
		if migrated {
			old.Process.Stop(syscall.SIGTERM)
			expectNoStart(old, "run a newer orglatch")
			return
		}
		old.Get("/mcp", renewed.Access).Expect(200)
		old.Restart()
		stays.expect(old, 200)
		today.Get("/mcp", stays.client.Refresh(renewed.Refresh).Tokens().Access).Expect(200)
	})
}

// expectPutOut waits for the news to reach a replica, and tries to get back in there.
func expectPutOut(s *rig.Stack, h holder, stopped []string) {
	s.T.Helper()
	for _, bearer := range stopped {
		rig.Eventually(s.T, "the other replica refused "+h.login, func() bool { return s.Get("/api", bearer).Status != 200 })
	}
	if h.client.On(s).Refresh(h.tokens.Refresh).Status == 200 {
		s.T.Errorf("the other replica gave %s new tokens", h.login)
	}
}

func schemaVersion(t *testing.T, dsn string) (version int) {
	t.Helper()
	db, err := sql.Open("pgx", dsn)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	err = db.QueryRow("SELECT max(version_id) FROM orglatch_schema").Scan(&version)
	if err != nil {
		t.Fatal(err)
	}
	return version
}
