package e2e

import (
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const membersKey = "api /api\nautomation_key ci member " + rig.Key + "\n"

func TestSigningOutDoesNotHideADepartureFromAKey(t *testing.T) {
	s := start(t, membersKey+"allow org acme")
	s.Session("member")
	s.GitHub.RemoveMembership("acme", "member")
	s.Post("/api/auth/github/sign-out", rig.Key, "").Expect(204)
	s.Get("/api", rig.Key).Expect(403, "last seen")
}

func TestADepartureThatGitHubCouldNotConfirmStopsAKeyAtSignOut(t *testing.T) {
	s := startHooked(t, rig.Options{Config: membersKey + "allow org acme"})
	s.Session("member")
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	s.GitHub.RemoveMembership("acme", "member")
	s.Post("/api/auth/github/sign-out", rig.Key, "").Expect(204)
	s.Get("/api", rig.Key).Expect(403, "last seen")

	s.GitHub.SetOutage(fakegithub.OutageOff)
	s.GitHub.SetMembership("acme", "member", fakegithub.StateActive, fakegithub.RoleMember)
	s.Post("/api/auth/github/sign-out", s.Session("member"), "").Expect(204)
	s.Get("/api", rig.Key).Expect(200)
}

func TestAnUnprovenAnswerDoesNotUndoADeparture(t *testing.T) {
	s := start(t, membersKey+"allow org acme\nrecheck 1s")
	s.Session("member")
	s.GitHub.RemoveMembership("acme", "member")
	awaitStatus(s, "/api", rig.Key, 403)
	s.GitHub.SetAppRestricted("acme", true)
	pastRecheck()
	s.Get("/api", rig.Key).Expect(403, "has not approved")
	s.Post("/api/auth/github/sign-out", rig.Key, "").Expect(204)
	s.Get("/api", rig.Key).Expect(403, "last seen")
}

func TestOneKnownDepartureStopsAnUncheckedKeyForGood(t *testing.T) {
	s := startHooked(t, rig.Options{Config: membersKey + "allow org acme other:999"})
	s.Get("/api", rig.Key).Expect(200)
	s.GitHub.RemoveMembership("acme", "member")
	s.Get("/api", rig.Key).Expect(403, "last seen")

	deliver(s, "github_app_authorization", "1", `{"action":"revoked","sender":{"id":1001,"login":"member"}}`, webhookSecret).Expect(204)
	s.Get("/api", rig.Key).Expect(403, "last seen")
	s.Config = membersKey + "allow team acme/platform"
	s.Reload()
	s.Get("/api", rig.Key).Expect(403, "last seen")
}

func TestLeavingOneOfTwoTeamsStopsAnUncheckedKeyUnlessTheOtherWasProven(t *testing.T) {
	s := startHooked(t, rig.Options{Config: membersKey + "allow team acme/platform acme/second"})
	s.GitHub.AddTeam("acme", fakegithub.Team{Slug: "second"})
	join := func(team string) { s.GitHub.SetTeamMembership("acme", team, "member", fakegithub.StateActive) }
	join("platform")
	s.GitHub.RemoveTeamMembership("acme", "platform", "member")
	s.Get("/api", rig.Key).Expect(403, "last seen")

	join("platform")
	join("second")
	s.Post("/api/auth/github/sign-out", s.Session("member"), "").Expect(204)
	s.GitHub.RemoveTeamMembership("acme", "second", "member")
	s.Get("/api", rig.Key).Expect(200)
}

func TestNobodyHasLeftASiteThatLetsEverybodyIn(t *testing.T) {
	s := start(t, "allow any_github_user\nallow org acme\napi /api\nautomation_key ci outsider "+rig.Key)
	contains(t, "the log", s.Log.String(), "any_github_user lets everybody in")
	s.Post("/api/auth/github/sign-out", s.Session("outsider"), "").Expect(204)
	s.Get("/api", rig.Key).Expect(200)
}
