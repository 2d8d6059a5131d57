package e2e

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestTheGatewayFollowsTheWritablePostgreSQLServer(t *testing.T) {
	t.Parallel()
	opts, primary := withPostgres(t, rig.Options{Config: rig.Usual})
	standby := primary.StartStandby(rig.FreeAddress(t))
	opts.Env[0] = strings.Replace(opts.Env[0], primary.Address, standby.Address+","+primary.Address, 1)
	s := rig.Start(t, opts)
	c, tokens := s.SignIn("member")

	primary.TurnReadOnly()
	awaitStatus(s, "/readyz", "", 503)
	c.Refresh(tokens.Refresh).Expect(503, "database")
	awaitStatus(s, "/mcp", tokens.Access, 503)
	equal(t, "the gauge", failing(s, "store"), "1")
	equal(t, "ready", isReady(s), false)

	primary.AwaitReplay()
	standby.Promote()
	awaitStatus(s, "/readyz", "", 200)
	s.Get("/mcp", c.Refresh(tokens.Refresh).Tokens().Access).Expect(200)
	s.Process.AwaitOutput(t, "the database can be used again")
	equal(t, "the gauge", failing(s, "store"), "0")
	equal(t, "ready", isReady(s), true)
	equal(t, "outages in the log", errorsWith(s, "the database cannot be used"), 1)
}
