package store

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/internal/expect"
)

// opener opens one more Store on the same database, as a replica or a restart would.
type opener func() *Store

// runSuite runs what every back end must pass. Each call of newDatabase makes
// an empty database.
func runSuite(t *testing.T, newDatabase func(*testing.T) Options) {
	for name, test := range map[string]func(*testing.T, opener){
		"Clients":                          testClients,
		"Codes":                            testCodes,
		"FailedRedemptionSpendsNothing":    testFailedRedemptionSpendsNothing,
		"Grants":                           testGrants,
		"RevokeGrants":                     testRevokeGrants,
		"Users":                            testUsers,
		"Tickets":                          testTickets,
		"Leases":                           testLeases,
		"Keys":                             testKeys,
		"OneCallerWins":                    testOneCallerWins,
		"NoUserUpdateIsLost":               testNoUserUpdateIsLost,
		"FirstBindingStays":                testFirstBindingStays,
		"ReplicasFollowEachOther":          testReplicasFollowEachOther,
		"StaleMirrorIsAnOutage":            testStaleMirrorIsAnOutage,
		"RestoredDatabaseIsAnOutage":       testRestoredDatabaseIsAnOutage,
		"ClosedDatabaseIsAnOutage":         testClosedDatabaseIsAnOutage,
		"ReopeningLosesNothing":            testReopeningLosesNothing,
		"Sweep":                            testSweep,
		"ARunningIssuerKeepsItsDatabase":   testARunningIssuerKeepsItsDatabase,
		"ASilentIssuerIsReplacedAndBarred": testASilentIssuerIsReplacedAndBarred,
		"ANewerSchemaBarsARunningReplica":  testANewerSchemaBarsARunningReplica,
		"AClockThatLeapsSweepsNothing":     testAClockThatLeapsSweepsNothing,
		"ALeaseFromTheFutureGivesWay":      testALeaseFromTheFutureGivesWay,
		"RowLimits":                        testRowLimits,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			opts := newDatabase(t)
			test(t, func() *Store { return openStore(t, opts) })
		})
	}
	t.Run("NewerSchemaIsRefused", func(t *testing.T) { testNewerSchemaIsRefused(t, newDatabase(t)) })
}

func openStore(t *testing.T, opts Options) *Store {
	t.Helper()
	s, err := Open(t.Context(), opts)
	expect.NoError(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// in returns the time after d, as exactly as the store keeps it.
func in(d time.Duration) time.Time { return time.Now().Add(d).Truncate(time.Millisecond) }

func newGrant(id string) Grant {
	return Grant{ID: id, UserID: 1 << 40, ClientID: "client", ClientName: "Éditeur", Resource: "https://mcp.example.com/mcp",
		RefreshHash: Hash(id), Created: in(0), Rotated: in(0), Used: in(0), AccessUntil: in(time.Hour), Expires: in(48 * time.Hour)}
}

func codeFor(g Grant) Code {
	return Code{Hash: Hash("code " + g.ID), GrantID: g.ID, UserID: g.UserID, ClientID: g.ClientID, Resource: g.Resource,
		RedirectURI: "http://127.0.0.1:7000/back", Challenge: "challenge", Expires: in(time.Minute)}
}

func addGrant(t *testing.T, s *Store, g Grant) Grant {
	t.Helper()
	code := codeFor(g)
	expect.NoError(t, s.CreateCode(t.Context(), code))
	expect.NoError(t, s.RedeemCode(t.Context(), code.Hash, g, g.Expires))
	return g
}

func idsOf(grants []Grant) (ids []string) {
	for _, g := range grants {
		ids = append(ids, g.ID)
	}
	return ids
}

const racers = 50

// race runs racers calls at once, spread over the replicas, and returns their errors.
func race(replicas []*Store, call func(s *Store, i int) error) []error {
	errs, start := make([]error, racers), make(chan struct{})
	var running sync.WaitGroup
	for i := range errs {
		running.Go(func() {
			<-start
			errs[i] = call(replicas[i%len(replicas)], i)
		})
	}
	close(start)
	running.Wait()
	return errs
}

func wantErr(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got error %v, want %v", what, got, want)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(access.Record{}, "Seq"), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// errOf drops a call's result.
func errOf[T any](_ T, err error) error { return err }
