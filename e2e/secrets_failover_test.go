package e2e

import (
	"slices"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/realvault"
)

func TestHashiCorpVaultFailoverSignsNobodyOut(t *testing.T) {
	t.Parallel()
	if !rig.Isolate(t) {
		return
	}
	nodes := realvault.StartCluster(t)
	nodes[0].EnableAppRole(t)
	role, standby := nodes[0].NewRole(t, "gateway", nil), nodes[1]
	s := rig.Start(t, rig.Options{
		Config: rig.Usual + "recheck 1s\nrate_limit off\nsecrets vault " + standby.URL + " {\napprole {env.ROLE_ID} {env.SECRET_ID}\n}",
		Env:    []string{"ROLE_ID=" + role.RoleID, "SECRET_ID=" + role.SecretID},
	})
	s.Remember(role.SecretID)
	c, first := s.SignIn("admin")
	issued, failed := []rig.Tokens{first}, 0

	// A sign-in may fail while there is no active node. One that succeeds must last.
	signIn := func() bool {
		login, browser := []string{"member", "teammate"}[len(issued)%2], s.Browser()
		callback := browser.Get(browser.AtGitHub(browser.Submit(browser.Get(c.AuthorizeURL()), "decision", "allow"), login))
		if callback.Status == 503 || callback.Location().Query().Get("error") == "temporarily_unavailable" {
			failed++
			return false
		}
		issued = append(issued, c.Redeem(callback.Location().Query().Get("code")).Tokens())
		return true
	}
	signInThrough := func(failover func()) {
		leader := standby.Leader(t)
		rig.Eventually(t, "a sign-in worked", signIn)
		failover()
		rig.Eventually(t, "a sign-in worked under a new active node", func() bool {
			moved := !slices.Contains([]string{"", leader}, standby.Leader(t))
			if status := s.Get("/mcp", issued[len(issued)-1].Access).Status; status != 200 && status != 503 {
				t.Fatalf("a signed-in user got %d", status)
			}
			return signIn() && moved
		})
	}
	signInThrough(nodes[0].Kill)
	signInThrough(func() { standby.Put(t, "sys/step-down", nil) })
	t.Logf("%d sign-ins worked, and %d were told to try again", len(issued), failed)
	s.Process.AwaitOutput(t, "the secrets store is unavailable")

	s.Restart() // Now the GitHub tokens are in Vault only.
	pastRecheck()
	for _, tokens := range slices.Concat(issued[:2], issued[len(issued)-2:]) {
		s.Get("/mcp", c.Refresh(tokens.Refresh).Tokens().Access).Expect(200)
	}
}
