package store

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/internal/expect"
)

func testReopeningLosesNothing(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	expect.NoError(t, s.PutClient(ctx, Client{ID: "client", Expires: in(time.Hour)}))
	live, ended := addGrant(t, s, newGrant("live")), addGrant(t, s, newGrant("ended"))
	expect.NoError(t, errOf(s.RevokeGrants(ctx, Filter{ID: ended.ID})))
	expect.NoError(t, s.RevokeToken(ctx, "jti", in(time.Hour)))
	expect.NoError(t, errOf(s.UpdateUser(ctx, 7, func(u *access.Record) { u.Blocked = true })))
	expect.NoError(t, errOf(s.Bind(ctx, "org:acme", 100)))
	key := Key{Purpose: "signing", Generation: 1, ID: "key", ActiveFrom: in(0)}
	expect.NoError(t, s.AddKey(ctx, key))
	expect.NoError(t, s.Close())

	s = open()
	grants, grantsErr := s.Grants(ctx, Filter{}, time.Now())
	u, userErr := s.User(ctx, 7)
	id, bindingErr := s.Binding(ctx, "org:acme")
	keys, keysErr := s.Keys(ctx)
	expect.NoError(t, errors.Join(grantsErr, userErr, bindingErr, keysErr, errOf(s.Client(ctx, "client"))))
	equal(t, "grants", grants, []Grant{live})
	equal(t, "blocked", u.Blocked, true)
	equal(t, "binding", id, 100)
	equal(t, "keys", keys, []Key{key})
	equal(t, "revocations", []bool{s.Revoked("jti", live.ID), s.Revoked("any", ended.ID), s.Revoked("any", live.ID)}, []bool{true, true, false})
	wantErr(t, "a spent code", s.RedeemCode(ctx, codeFor(live).Hash, newGrant("again"), in(time.Hour)), ErrConflict)
}

func testNewerSchemaIsRefused(t *testing.T, opts Options) {
	s := openStore(t, opts)
	expect.NoError(t, s.exec(t.Context(), `INSERT INTO orglatch_schema (version_id, is_applied) VALUES (9999, TRUE)`))
	expect.NoError(t, s.Close())
	if _, err := Open(t.Context(), opts); err == nil || !strings.Contains(err.Error(), "version 9999") || !strings.Contains(err.Error(), "run a newer orglatch") {
		t.Errorf("got error %v, want the version and what to do", err)
	}
}

func testSweep(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	expect.NoError(t, s.PutTicket(ctx, Ticket{PendingSignIn, "id"}, "data", in(10*time.Minute)))
	expect.NoError(t, s.RevokeToken(ctx, "jti", in(15*time.Minute)))
	expect.NoError(t, s.PutClient(ctx, Client{ID: "unused", Expires: in(time.Hour)}))
	expect.NoError(t, s.PutClient(ctx, Client{ID: "client", Expires: in(time.Hour)}))
	addGrant(t, s, newGrant("long"))
	short := newGrant("short")
	short.Expires = in(time.Minute) // Its access token lasts an hour.
	addGrant(t, s, short)

	type rows struct{ Tickets, Revocations, Clients, Grants, Codes int }
	for _, step := range []struct {
		after time.Duration
		want  rows
	}{
		{5 * time.Minute, rows{1, 1, 2, 2, 2}},
		{16 * time.Minute, rows{0, 1, 2, 2, 2}}, // A replica's clock may be behind.
		{30 * time.Minute, rows{0, 0, 2, 2, 2}},
		{2 * time.Hour, rows{0, 0, 1, 1, 2}}, // A replayed code is still recognised.
		{25 * time.Hour, rows{0, 0, 1, 1, 0}},
		{49 * time.Hour, rows{}},
	} {
		expect.NoError(t, s.Sweep(ctx, in(step.after)))
		got := rows{count(t, s, "tickets"), count(t, s, "revocations"), count(t, s, "clients"), count(t, s, "grants"), count(t, s, "codes")}
		equal(t, "rows after "+step.after.String(), got, step.want)
		equal(t, "revoked after "+step.after.String(), s.Revoked("jti", "any"), step.want.Revocations == 1)
	}
}

func testRowLimits(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	// These two expire before the whole flood, but nobody anonymous made them.
	expect.NoError(t, s.PutClient(ctx, Client{ID: "client", Expires: in(time.Hour)}))
	addGrant(t, s, newGrant("grant"))
	expect.NoError(t, s.ClaimTicket(ctx, Ticket{Lease, "id"}, "holder", in(time.Hour)))

	const numbers = `WITH RECURSIVE flood (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM flood WHERE n < $1) `
	// These go round the store, whose time limit a busy machine would miss.
	flood := func(insert string, args ...any) {
		_, err := s.writer.ExecContext(ctx, numbers+insert, args...)
		expect.NoError(t, err)
	}
	flood(`INSERT INTO clients (`+clientColumns+`, used)
		SELECT CAST(n AS TEXT), '', '[]', '', 0, 0, CAST($2 AS BIGINT) + n, '', FALSE, 0 FROM flood`, maxUnusedClients+5, at(in(72*time.Hour)))
	for _, kind := range []TicketKind{PendingSignIn, PendingDevice, ClientKeys} {
		flood(`INSERT INTO tickets (kind, id, data, expires_at)
		SELECT $3, CAST(n AS TEXT), '""', CAST($2 AS BIGINT) + n FROM flood`, maxAnonymousTickets+5, at(in(72*time.Hour)), kind)
	}

	// The flood's own next write trims it, without waiting for a Sweep.
	s.anonymousWrites = trimEvery - 1
	expect.NoError(t, s.ClaimTicket(ctx, Ticket{PendingDevice, "newest"}, "", in(96*time.Hour)))
	expect.NoError(t, s.PutClient(ctx, Client{ID: "newest", Expires: in(96 * time.Hour)}))
	equal(t, "unused clients", count(t, s, "clients WHERE used = 0"), maxUnusedClients+1)
	equal(t, "tickets", count(t, s, "tickets"), 3*maxAnonymousTickets+2)
	for id, want := range map[string]error{"5": ErrNotFound, "6": nil} {
		wantErr(t, "client "+id, errOf(s.Client(ctx, id)), want)
		wantErr(t, "ticket "+id, s.ReadTicket(ctx, Ticket{PendingSignIn, id}, new(string)), want)
	}

	expect.NoError(t, s.Sweep(ctx, time.Now()))
	equal(t, "unused clients after a Sweep", count(t, s, "clients WHERE used = 0"), maxUnusedClients)
	expect.NoError(t, errors.Join(errOf(s.Client(ctx, "client")), errOf(s.Client(ctx, "newest")), s.ReadTicket(ctx, Ticket{Lease, "id"}, new(string))))
}

func count(t *testing.T, s *Store, from string) (n int) {
	t.Helper()
	expect.NoError(t, s.queryRow(t.Context(), `SELECT COUNT(*) FROM `+from, nil, &n))
	return n
}
