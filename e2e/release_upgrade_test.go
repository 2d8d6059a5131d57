package e2e

import (
	"slices"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// upgrade replaces the running binary with today's.
func upgrade(s *rig.Stack) {
	s.Binary = rig.Binary(s.T, "./cmd/orglatch")
	s.Restart()
}

func TestUpgradeFromEachReleaseOnSQLiteAndFiles(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release string) {
		expectUpgradeKeepsEverything(t, releaseOptions(release, storyUsers()))
	})
}

func TestUpgradeFromEachReleaseOnPostgresAndEncryptedFiles(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release string) {
		opts, _ := onPostgres(t, releaseOptions(release, storyUsers()))
		expectUpgradeKeepsEverything(t, opts)
	})
}

func storyUsers() (logins []string) {
	for _, story := range upgradeStories {
		logins = append(logins, story.user)
	}
	return logins
}

func expectUpgradeKeepsEverything(t *testing.T, opts rig.Options) {
	rig.Binary(t, "./cmd/orglatch") // Built now, so that no code expires meanwhile.
	s := startRelease(t, opts, storyUsers())
	var endings []func()
	for _, story := range upgradeStories {
		t.Log("before the upgrade:", story.user)
		endings = append(endings, story.begin(t, s, story.user))
	}
	keys := s.Get("/oauth/jwks", "").Expect(200).Body

	upgrade(s)

	equal(t, "the signing keys", s.Get("/oauth/jwks", "").Body, keys)
	for i, ending := range slices.Backward(endings) {
		t.Log("after the upgrade:", upgradeStories[i].user)
		ending()
	}
}

func TestAGitHubTokenThatAReleaseStoredIsRefreshedAfterTheUpgrade(t *testing.T) {
	const lifetime = 9 * time.Second
	forEachRelease(t, func(t *testing.T, release string) {
		s := rig.Start(t, rig.Options{Binary: release, Config: webConfig, GitHub: fakegithub.Options{TokenTTL: lifetime}})
		session := s.Session("member")
		stored := passedToken(s, session)
		expired := time.After(lifetime)
		upgrade(s)
		<-expired

		refreshed := passedToken(s, session)
		equal(t, "the expired token is passed on", refreshed == stored, false)
		equal(t, "the tokens that GitHub accepts", s.GitHub.AppTokens("member"), []string{refreshed})
	})
}
