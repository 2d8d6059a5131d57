package signin

import (
	"context"
	"sync"

	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// usableServers returns the servers for which the user would be given a token now.
// One that cannot be decided is left out, and the list is then incomplete.
func (s *Server) usableServers(ctx context.Context, userID int64) (usable []pages.Server, incomplete bool) {
	// All at once, so that a silent GitHub is waited for only once.
	refusals := make([]error, len(s.Listings))
	var checks sync.WaitGroup
	for i, listing := range s.Listings {
		checks.Go(func() { _, refusals[i] = s.Members.AuthorizeIssuance(ctx, userID, listing.Policy) })
	}
	checks.Wait()

	for i, err := range refusals {
		switch {
		case err == nil:
			usable = append(usable, s.Listings[i].Server)
		case !refusal.Is(err, refusal.Refused):
			incomplete = true
		}
	}
	return usable, incomplete
}
