package store

import (
	"slices"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/internal/expect"
)

func testClients(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	wantErr(t, "an unknown client", errOf(s.Client(ctx, "client")), ErrNotFound)

	want := Client{ID: "client", Name: `O'Brien's "editor" ✓`, RedirectURIs: []string{"http://127.0.0.1/a", "https://app.example.com/b?c=d&e"},
		SecretHash: Hash("secret"), Expires: in(time.Hour)}
	expect.NoError(t, s.PutClient(ctx, want))
	got, err := s.Client(ctx, want.ID)
	expect.NoError(t, err)
	equal(t, "the client", got, want)

	want.Name, want.RedirectURIs, want.FetchedAt, want.FreshUntil = "Renamed", []string{"http://localhost/c"}, in(0), in(time.Minute)
	update := want
	update.SecretHash, update.Expires = "", in(time.Minute)
	expect.NoError(t, s.PutClient(ctx, update))
	got, err = s.Client(ctx, want.ID)
	expect.NoError(t, err)
	equal(t, "an update keeps the secret and the later expiry", got, want)
}

func testCodes(t *testing.T, open opener) {
	s, ctx, g := open(), t.Context(), newGrant("grant")
	want := codeFor(g)
	_, _, err := s.Code(ctx, want.Hash)
	wantErr(t, "an unknown code", err, ErrNotFound)
	wantErr(t, "redeeming an unknown code", s.RedeemCode(ctx, want.Hash, g, g.Expires), ErrConflict)

	expect.NoError(t, s.PutClient(ctx, Client{ID: g.ClientID, Expires: in(time.Hour)}))
	expect.NoError(t, s.CreateCode(ctx, want))
	got, used, err := s.Code(ctx, want.Hash)
	expect.NoError(t, err)
	equal(t, "the code", got, want)
	equal(t, "used at first", used, false)

	expect.NoError(t, s.RedeemCode(ctx, want.Hash, g, g.Expires))
	_, used, err = s.Code(ctx, want.Hash)
	expect.NoError(t, err)
	equal(t, "used once redeemed", used, true)
	client, err := s.Client(ctx, g.ClientID)
	expect.NoError(t, err)
	equal(t, "the client's expiry", client.Expires, g.Expires)
}

func testFailedRedemptionSpendsNothing(t *testing.T, open opener) {
	s := open()
	taken, g := addGrant(t, s, newGrant("taken")), newGrant("grant")
	code := codeFor(g)
	expect.NoError(t, s.CreateCode(t.Context(), code))
	if err := s.RedeemCode(t.Context(), code.Hash, taken, g.Expires); err == nil {
		t.Fatal("two grants got the same ID")
	}
	expect.NoError(t, s.RedeemCode(t.Context(), code.Hash, g, g.Expires))
}

func testGrants(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	wantErr(t, "an unknown grant", errOf(s.Grant(ctx, "grant")), ErrNotFound)
	want := addGrant(t, s, newGrant("grant"))
	got, err := s.Grant(ctx, want.ID)
	expect.NoError(t, err)
	equal(t, "the new grant", got, want)

	want.PreviousHash, want.RefreshHash, want.Salt = want.RefreshHash, Hash("next"), "salt"
	want.Rotated, want.Used, want.Expires = in(time.Second), in(2*time.Second), in(72*time.Hour)
	update := want
	update.AccessUntil = in(time.Minute)
	expect.NoError(t, s.UpdateGrant(ctx, update, want.PreviousHash))
	wantErr(t, "rotating a spent token", s.UpdateGrant(ctx, update, want.PreviousHash), ErrConflict)
	got, err = s.Grant(ctx, want.ID)
	expect.NoError(t, err)
	equal(t, "a rotation keeps the later AccessUntil", got, want)

	older := newGrant("older")
	older.Created, older.Expires = in(-time.Hour), in(-time.Second)
	addGrant(t, s, older)
	for after, ids := range map[time.Duration][]string{0: {"older", "grant"}, 2 * time.Hour: {"grant"}, 73 * time.Hour: nil} {
		live, err := s.Grants(ctx, Filter{UserID: want.UserID}, in(after))
		expect.NoError(t, err)
		equal(t, "grants after "+after.String(), idsOf(live), ids)
	}
}

func testRevokeGrants(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	add := func(id string, user int64, client string) {
		g := newGrant(id)
		g.UserID, g.ClientID = user, client
		addGrant(t, s, g)
	}
	add("a", 1, "editor")
	add("b", 1, "editor")
	add("c", 1, "shell")
	add("d", 1, "shell")
	add("e", 2, "editor")
	pending := func(id string, user int64) (Grant, string) {
		g := newGrant(id)
		g.UserID = user
		expect.NoError(t, s.CreateCode(ctx, codeFor(g)))
		return g, codeFor(g).Hash
	}
	own, ownCode := pending("own", 1)
	other, otherCode := pending("other", 2)

	for _, step := range []struct {
		filter Filter
		want   []string
	}{
		{Filter{}, nil},
		{Filter{ID: "a", UserID: 2}, nil},
		{Filter{ID: "a"}, []string{"a"}},
		{Filter{ID: "a"}, nil},
		{Filter{ClientID: "editor", UserID: 1}, []string{"b"}},
		{Filter{UserID: 1}, []string{"c", "d"}},
	} {
		ended, err := s.RevokeGrants(ctx, step.filter)
		expect.NoError(t, err)
		equal(t, "ended", slices.Sorted(slices.Values(idsOf(ended))), step.want)
		for _, g := range ended {
			equal(t, "its access tokens are revoked", s.Revoked("any", g.ID), true)
			wantErr(t, "reading it", errOf(s.Grant(ctx, g.ID)), ErrNotFound)
			wantErr(t, "rotating it", s.UpdateGrant(ctx, g, g.RefreshHash), ErrConflict)
		}
	}
	equal(t, "another user's grant is revoked", s.Revoked("any", "e"), false)
	wantErr(t, "the user's pending code", s.RedeemCode(ctx, ownCode, own, own.Expires), ErrConflict)
	expect.NoError(t, s.RedeemCode(ctx, otherCode, other, other.Expires))

	for range 2 {
		expect.NoError(t, s.RevokeToken(ctx, "jti", in(time.Hour)))
	}
	equal(t, "the revoked token, and its sibling", []bool{s.Revoked("jti", "e"), s.Revoked("sibling", "e")}, []bool{true, false})
}

func testUsers(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	stranger, err := s.User(ctx, 7)
	expect.NoError(t, err)
	equal(t, "a stranger", stranger, &access.Record{ID: 7})

	want := access.Record{ID: 7, Link: access.SignedOut, TokenVersion: 3, SignedOutAt: in(0), SessionEpoch: 2, Blocked: true,
		Proof: access.Proof{Login: "Mixed-Case", At: 5, Facts: []access.Fact{{Group: "acme", Standing: access.Member, At: 5, OrgID: 100}}}}
	expect.NoError(t, errOf(s.UpdateUser(ctx, 7, func(u *access.Record) { *u = want })))
	got, err := s.User(ctx, 7)
	expect.NoError(t, err)
	equal(t, "the user", *got, want)
	equal(t, "known before and after", []bool{stranger.Seq != 0, got.Seq != 0}, []bool{false, true})

	claimant := access.Record{ID: 8, Proof: access.Proof{Login: "mixed-case"}}
	expect.NoError(t, errOf(s.UpdateUser(ctx, 8, func(u *access.Record) { *u = claimant })))
	found, err := s.FindUsers(ctx, "MIXED-CASE")
	expect.NoError(t, err)
	equal(t, "users of one login", found, []access.Record{want, claimant})
}

func testTickets(t *testing.T, open opener) {
	s, ctx, ticket := open(), t.Context(), Ticket{PendingSignIn, "id"}
	var got string
	expect.NoError(t, s.PutTicket(ctx, ticket, "first", in(time.Hour)))
	expect.NoError(t, s.PutTicket(ctx, ticket, "second", in(time.Hour)))
	wantErr(t, "another kind", s.TakeTicket(ctx, Ticket{Lease, "id"}, &got), ErrNotFound)
	wantErr(t, "swapping replaced data", s.SwapTicket(ctx, ticket, "first", "third"), ErrConflict)
	expect.NoError(t, s.SwapTicket(ctx, ticket, "second", "third"))
	expect.NoError(t, s.ReadTicket(ctx, ticket, &got))
	equal(t, "read", got, "third")
	got = ""
	expect.NoError(t, s.TakeTicket(ctx, ticket, &got))
	equal(t, "taken", got, "third")
	wantErr(t, "reading a taken ticket", s.ReadTicket(ctx, ticket, &got), ErrNotFound)

	expect.NoError(t, s.PutTicket(ctx, ticket, "late", in(-time.Second)))
	wantErr(t, "reading an expired ticket", s.ReadTicket(ctx, ticket, &got), ErrNotFound)
	wantErr(t, "taking an expired ticket", s.TakeTicket(ctx, ticket, &got), ErrNotFound)
}

func testLeases(t *testing.T, open opener) {
	s, ctx, lease := open(), t.Context(), Ticket{Lease, "user"}
	expect.NoError(t, s.ClaimTicket(ctx, lease, "crashed", in(-time.Second)))
	expect.NoError(t, s.ClaimTicket(ctx, lease, "holder", in(time.Hour)))
	expect.NoError(t, s.ReleaseTicket(ctx, lease, "crashed"))
	wantErr(t, "after a former holder's release", s.ClaimTicket(ctx, lease, "next", in(time.Hour)), ErrConflict)
	expect.NoError(t, s.ReleaseTicket(ctx, lease, "holder"))
	expect.NoError(t, s.ClaimTicket(ctx, lease, "next", in(time.Hour)))
}

func testKeys(t *testing.T, open opener) {
	s, ctx := open(), t.Context()
	want := func(what string, keys ...Key) {
		t.Helper()
		got, err := s.Keys(ctx)
		expect.NoError(t, err)
		equal(t, what, got, keys)
	}
	first, second := Key{"signing", 1, "first", in(0), 0}, Key{"signing", 2, "second", in(time.Hour), 0}
	expect.NoError(t, s.AddKey(ctx, first))
	wantErr(t, "the same generation", s.AddKey(ctx, Key{Purpose: "signing", Generation: 1, ID: "rival"}, first.ID), ErrConflict)
	expect.NoError(t, s.RaiseKeyTTL(ctx, first.ID, 8*time.Hour))
	expect.NoError(t, s.RaiseKeyTTL(ctx, first.ID, time.Minute))
	first.LongestTTL = 8 * time.Hour
	want("the loser deletes nothing, and the TTL only rises", first)
	expect.NoError(t, s.AddKey(ctx, second, first.ID))
	want("replaced", second)
	expect.NoError(t, s.DeleteKeys(ctx, second.ID))
	want("deleted")
}
