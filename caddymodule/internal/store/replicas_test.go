package store

import (
	"errors"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
)

func testOneCallerWins(t *testing.T, open opener) {
	replicas, ctx := []*Store{open(), open()}, t.Context()
	// winner returns the one caller that succeeded, and checks how the others lost.
	winner := func(what string, loss error, call func(*Store, int) error) int {
		t.Helper()
		var won []int
		for i, err := range race(replicas, call) {
			if err == nil {
				won = append(won, i)
			} else {
				wantErr(t, what, err, loss)
			}
		}
		if len(won) != 1 {
			t.Fatalf("%s: %d of %d callers won, want 1", what, len(won), racers)
		}
		return won[0]
	}

	code := codeFor(newGrant("any"))
	expect.NoError(t, replicas[0].CreateCode(ctx, code))
	redeemer := winner("RedeemCode", ErrConflict, func(s *Store, i int) error {
		return s.RedeemCode(ctx, code.Hash, newGrant(strconv.Itoa(i)), in(time.Hour))
	})
	grants, err := replicas[0].Grants(ctx, Filter{}, time.Now())
	expect.NoError(t, err)
	equal(t, "the grants of one code", idsOf(grants), []string{strconv.Itoa(redeemer)})

	rotator := winner("UpdateGrant", ErrConflict, func(s *Store, i int) error {
		next := grants[0]
		next.RefreshHash = "successor " + strconv.Itoa(i)
		return s.UpdateGrant(ctx, next, grants[0].RefreshHash)
	})
	g, err := replicas[1].Grant(ctx, grants[0].ID)
	expect.NoError(t, err)
	equal(t, "the live refresh token", g.RefreshHash, "successor "+strconv.Itoa(rotator))

	ticket := Ticket{PendingSignIn, "id"}
	expect.NoError(t, replicas[0].PutTicket(ctx, ticket, "data", in(time.Hour)))
	winner("TakeTicket", ErrNotFound, func(s *Store, _ int) error { return s.TakeTicket(ctx, ticket, new(string)) })
	winner("ClaimTicket", ErrConflict, func(s *Store, i int) error { return s.ClaimTicket(ctx, Ticket{Lease, "id"}, i, in(time.Hour)) })
	winner("AddKey", ErrConflict, func(s *Store, i int) error {
		return s.AddKey(ctx, Key{Purpose: "signing", Generation: 1, ID: strconv.Itoa(i)})
	})
}

func testNoUserUpdateIsLost(t *testing.T, open opener) {
	replicas, ctx := []*Store{open(), open()}, t.Context()
	expect.NoError(t, errors.Join(race(replicas, func(s *Store, _ int) error {
		return errors.Join(errOf(s.UpdateUser(ctx, 7, func(u *access.Record) { u.SessionEpoch++ })), s.Sync(ctx))
	})...))
	for _, s := range replicas {
		expect.NoError(t, s.Sync(ctx))
		u, err := s.User(ctx, 7)
		expect.NoError(t, err)
		equal(t, "updates", u.SessionEpoch, racers)
	}
}

func testFirstBindingStays(t *testing.T, open opener) {
	replicas, ctx := []*Store{open(), open()}, t.Context()
	wantErr(t, "an unbound name", errOf(replicas[0].Binding(ctx, "org:acme")), ErrNotFound)
	bound := make([]int64, racers)
	expect.NoError(t, errors.Join(race(replicas, func(s *Store, i int) (err error) {
		bound[i], err = s.Bind(ctx, "org:acme", int64(i+1))
		return err
	})...))
	id, err := replicas[0].Binding(ctx, "org:acme")
	expect.NoError(t, err)
	equal(t, "the IDs that callers were told", slices.Compact(bound), []int64{id})
}

func testReplicasFollowEachOther(t *testing.T, open opener) {
	a, b, ctx := open(), open(), t.Context()
	for i, pair := range [][2]*Store{{a, b}, {b, a}} {
		writer, follower, name, userID := pair[0], pair[1], strconv.Itoa(i), int64(i+1)
		expect.NoError(t, follower.Sync(ctx))
		expect.NoError(t, errOf(follower.User(ctx, userID))) // Cached from here on.
		keys := follower.KeysVersion()

		g := addGrant(t, writer, newGrant("grant "+name))
		expect.NoError(t, errOf(writer.RevokeGrants(ctx, Filter{ID: g.ID})))
		expect.NoError(t, writer.RevokeToken(ctx, "jti "+name, in(time.Hour)))
		expect.NoError(t, errOf(writer.UpdateUser(ctx, userID, func(u *access.Record) { u.Blocked = true })))
		expect.NoError(t, writer.AddKey(ctx, Key{Purpose: "signing", Generation: userID, ID: name}))

		expect.NoError(t, follower.Sync(ctx))
		u, err := follower.User(ctx, userID)
		expect.NoError(t, err)
		equal(t, "the block arrived", u.Blocked, true)
		equal(t, "the grant's revocation arrived", follower.Revoked("any", g.ID), true)
		equal(t, "the token's revocation arrived", follower.Revoked("jti "+name, "any"), true)
		equal(t, "the key's news arrived", follower.KeysVersion() != keys, true)

		expect.NoError(t, errOf(writer.UpdateUser(ctx, userID, func(u *access.Record) { u.Blocked = false })))
		u, err = follower.ReloadUser(ctx, userID)
		expect.NoError(t, err)
		equal(t, "blocked, to ReloadUser without a Sync", u.Blocked, false)
	}
}

func testStaleMirrorIsAnOutage(t *testing.T, open opener) {
	s := open()
	expect.NoError(t, s.Ping(t.Context()))
	expect.NoError(t, s.Current(time.Now()))
	wantOutage(t, "a minute without a Sync", s.Current(in(time.Minute)))
}

func testRestoredDatabaseIsAnOutage(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	expect.NoError(t, s.RevokeToken(ctx, "jti", in(time.Hour)))
	expect.NoError(t, s.Sync(ctx))
	expect.NoError(t, s.exec(ctx, `UPDATE change_counter SET seq = 0`))
	wantOutage(t, "Sync", s.Sync(ctx))
	expect.NoError(t, s.exec(ctx, `UPDATE change_counter SET seq = 100`))
	wantOutage(t, "Sync once the counter has caught up", s.Sync(ctx))
}

func testClosedDatabaseIsAnOutage(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	expect.NoError(t, s.RevokeToken(ctx, "jti", in(time.Hour)))
	expect.NoError(t, errOf(s.UpdateUser(ctx, 7, func(u *access.Record) { u.Link = access.Linked })))
	expect.NoError(t, s.Close())

	wantOutage(t, "Ping", s.Ping(ctx))
	wantOutage(t, "Sync", s.Sync(ctx))
	wantOutage(t, "Grant", errOf(s.Grant(ctx, "grant")))
	wantOutage(t, "an uncached User", errOf(s.User(ctx, 8)))
	wantOutage(t, "RedeemCode", s.RedeemCode(ctx, "hash", newGrant("grant"), in(time.Hour)))

	// What a request with a known token reads needs no database.
	expect.NoError(t, errOf(s.User(ctx, 7)))
	equal(t, "revoked", s.Revoked("jti", "grant"), true)
}

func wantOutage(t *testing.T, what string, err error) {
	t.Helper()
	if got, ok := errors.AsType[*refusal.Error](err); !ok || got.Kind != refusal.Unavailable {
		t.Errorf("%s: got error %v, want an Unavailable refusal", what, err)
	}
}
