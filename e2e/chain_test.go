package e2e

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// Under any order of refresh, replay and revoke, singly or at once, a chain is a
// line: each token has one successor at most, and only the last can be live.
func TestAChainHasAtMostOneLiveRefreshToken(t *testing.T) {
	t.Parallel()
	for _, grace := range []bool{false, true} {
		config := rig.Usual + "rate_limit off\n"
		if grace {
			config += "refresh_grace 1h"
		}
		s := rig.Start(t, rig.Options{Config: config, GitHub: fakegithub.Options{NoRateLimits: true}})
		c, rotations := s.Register(), 0
		for seed := range uint64(25) {
			rotations += walkChain(t, c, rand.New(rand.NewPCG(seed, 1)), grace)
		}
		if rotations < 40 {
			t.Errorf("only %d rotations happened, so this shows little", rotations)
		}
	}
}

func walkChain(t *testing.T, c *rig.Client, random *rand.Rand, grace bool) (rotations int) {
	type step struct {
		token  int
		revoke bool
	}
	first := c.SignIn("member")
	chain, dead := []string{first.Refresh}, false
	for range 10 {
		last, steps := len(chain)-1, make([]step, 1+random.IntN(4)/3*3)
		for i := range steps {
			steps[i] = step{max(last-[]int{0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2}[random.IntN(11)], 0), random.IntN(25) == 0}
		}
		sent, wasDead := slices.Clone(chain), dead
		replies := race(len(steps), func(i int) rig.Reply {
			if steps[i].revoke {
				return c.Revoke(sent[steps[i].token])
			}
			return c.Refresh(sent[steps[i].token])
		})
		for i, reply := range replies {
			from := steps[i].token
			if steps[i].revoke || reply.Status != 200 {
				// Any refusal here is a reuse, which ends the chain.
				if dead = true; !steps[i].revoke && !wasDead && len(steps) == 1 && (from == last || grace && from == last-1) {
					t.Fatalf("token %d of %d was refused: %s", from, last, reply.Body)
				}
				continue
			}
			if next := reply.Tokens().Refresh; wasDead || from < last-1 || !grace && from != len(chain)-1 {
				t.Fatalf("token %d of %d worked (chain dead: %t)", from, last, wasDead)
			} else if from == len(chain)-1 {
				chain = append(chain, next)
			} else if chain[from+1] != next {
				t.Fatalf("token %d has two successors", from)
			}
		}
		equal(t, "the first access token works", c.Stack.Get("/mcp", first.Access).Status == 200, !dead)
	}
	equal(t, "the last refresh token works", c.Refresh(chain[len(chain)-1]).Status == 200, !dead)
	return len(chain) - 1
}
