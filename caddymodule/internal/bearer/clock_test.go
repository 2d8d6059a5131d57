package bearer

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/testpg"
)

// Under synctest this replica's clock says 2000, while PostgreSQL has the real time.
func TestAReplicaWithAWrongClockJudgesTokensByTheDatabases(t *testing.T) {
	database, now := store.Options{Postgres: testpg.Start(t, "").NewDatabase()}, time.Now()
	runOn(t, database, func(f *fixture) {
		for _, kind := range []token.Type{token.Access, token.Session} {
			claims := token.Claims{Type: kind, Issuer: issuer}
			f.wantCause("a new token", f.mintAt(claims, now), "")
			f.wantCause("an old token", f.mintAt(claims, now.Add(-time.Hour)), "expired")
			f.wantCause("one that is good by the wrong clock", f.mintAt(claims, time.Now()), "expired")
		}
	})
}
