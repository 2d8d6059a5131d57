package store

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func testAClockThatLeapsSweepsNothing(t *testing.T, open opener) {
	const day, year = 24 * time.Hour, 365 * 24 * time.Hour
	s, ctx := open(), t.Context()
	addGrant(t, s, newGrant("two days"))
	expect.NoError(t, s.RevokeToken(ctx, "jti", in(15*time.Minute)))
	for _, step := range []struct {
		what           string
		clock, elapsed time.Duration
		want           []int
	}{
		{"the first start", 0, 0, []int{1, 1}},
		{"a start with the clock a year ahead", year, 0, []int{1, 1}},
		{"an hour of that", year, time.Hour, []int{1, 1}},
		{"the clock a year behind", -year, time.Hour, []int{1, 1}},
		{"a day, within which the clock may yet be set back", day, day, []int{1, 1}},
		{"two days", 2 * day, day, []int{1, 0}},
		{"four days, one of them switched off", 4 * day, day, []int{0, 0}},
	} {
		expect.NoError(t, s.SweepBehind(ctx, in(step.clock), step.elapsed))
		equal(t, "grants and revocations after "+step.what, []int{count(t, s, "grants"), count(t, s, "revocations")}, step.want)
		equal(t, "revoked after "+step.what, s.Revoked("jti", "any"), step.want[1] == 1)
	}
}

func testALeaseFromTheFutureGivesWay(t *testing.T, open opener) {
	s, ctx, lease := open(), t.Context(), Ticket{Lease, "id"}
	expect.NoError(t, s.ClaimTicket(ctx, lease, "crashed", in(time.Hour)))
	expect.NoError(t, s.ClaimTicket(ctx, lease, "next", in(30*time.Second)))
	wantErr(t, "a third", s.ClaimTicket(ctx, lease, "third", in(30*time.Second)), ErrConflict)
}

func TestReplicasDateTicketsByTheDatabasesClock(t *testing.T) {
	opts, ctx := Options{SQLite: filepath.Join(t.TempDir(), "state.db")}, t.Context()
	// To a replica whose clock is an hour behind, the database's seems an hour ahead.
	writer, reader := openStore(t, opts), openStore(t, opts)
	for _, s := range []*Store{writer, reader} {
		s.noteClock(in(time.Hour), in(0), in(0))
	}
	live, expired := Ticket{WebCode, "live"}, Ticket{WebCode, "expired"}
	expect.NoError(t, writer.PutTicket(ctx, live, "data", in(time.Minute)))
	expect.NoError(t, openStore(t, opts).PutTicket(ctx, expired, "data", in(time.Minute)))
	expect.NoError(t, reader.ReadTicket(ctx, live, new(string)))
	wantErr(t, "a ticket that has expired by the database's clock", reader.ReadTicket(ctx, expired, new(string)), ErrNotFound)

	reader.noteClock(in(time.Second), in(0), in(0))
	equal(t, "the offset for a small difference", reader.ClockOffset(), 0)
	reader.noteClock(in(-time.Minute), in(-2*time.Minute), in(0))
	equal(t, "the offset for a slow answer", reader.ClockOffset(), 0)
}
