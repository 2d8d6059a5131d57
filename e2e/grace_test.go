package e2e

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestWithinTheGraceAllGetTheSameSuccessor(t *testing.T) {
	s := start(t, hostedConfig)
	c, first := s.SignIn("member")
	replies := race(30, func(int) rig.Reply { return c.Refresh(first.Refresh) })
	s.Restart()
	successor := c.Refresh(first.Refresh).Tokens()
	for _, reply := range replies {
		equal(t, "successor", reply.Tokens().Refresh, successor.Refresh)
		s.Get("/mcp", reply.Tokens().Access).Expect(200)
	}
	expectNothingUsableOnDisk(t, s)

	// Once the successor is used, its predecessor is a replay.
	last := c.Refresh(successor.Refresh).Tokens()
	c.Refresh(first.Refresh).Expect(400, "invalid_grant")
	c.Refresh(last.Refresh).Expect(400, "invalid_grant")
	s.Get("/mcp", last.Access).Expect(401)
}

func TestTheGraceIsForItsOwnClientAndItsWindowOnly(t *testing.T) {
	s := start(t, rig.Usual+"refresh_grace 1s")
	c, stolen := s.SignIn("member")
	successor := c.Refresh(stolen.Refresh).Tokens()
	s.Register().Refresh(stolen.Refresh).Expect(400, "invalid_grant")
	c.Refresh(successor.Refresh).Expect(400, "invalid_grant")

	late := c.SignIn("member")
	successor = c.Refresh(late.Refresh).Tokens()
	time.Sleep(1100 * time.Millisecond)
	c.Refresh(late.Refresh).Expect(400, "invalid_grant")
	c.Refresh(successor.Refresh).Expect(400, "invalid_grant")
	s.Process.AwaitOutput(t, "refresh_grace 2m")
}
