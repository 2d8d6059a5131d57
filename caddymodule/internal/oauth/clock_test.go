package oauth

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/testpg"
)

// Under synctest this replica's clock says 2000, while PostgreSQL has the real time.
func TestAReplicaWithAWrongClockDatesTokensByTheDatabases(t *testing.T) {
	database, now := store.Options{Postgres: testpg.Start(t, "").NewDatabase()}, time.Now()
	runOn(t, database, func(f *fixture) {
		accessToken, _ := f.signIn()
		expect.NoError(f.t, f.claims(accessToken).CheckTime(now.Add(10*time.Minute)))
	})
}
