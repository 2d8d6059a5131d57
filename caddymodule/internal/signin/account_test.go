package signin

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/internal/expect"
)

var csrfInput = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

// connect gives a user a grant whose client is named as its ID.
func (f *fixture) connect(userID int64, id string) {
	later := time.Now().Add(time.Hour)
	expect.NoError(f.t, f.Store.CreateCode(f.t.Context(), store.Code{Hash: id}))
	expect.NoError(f.t, f.Store.RedeemCode(f.t.Context(), id, store.Grant{ID: id, UserID: userID, ClientName: id, Expires: later}, later))
}

func (f *fixture) wantGrants(want ...string) {
	f.t.Helper()
	grants, err := f.Store.Grants(f.t.Context(), store.Filter{}, time.Now())
	expect.NoError(f.t, err)
	var ids []string
	for _, g := range grants {
		ids = append(ids, g.ID)
	}
	expect.Equal(f.t, "grants", ids, want)
}

// openAccount signs in, and returns the start of the page's form.
func (f *fixture) openAccount() string {
	f.t.Helper()
	f.want(f.signIn(f.Account), 302, AccountPath)
	return "csrf=" + csrfInput.FindStringSubmatch(f.get(f.Account, issuer).Body.String())[1]
}

func TestAUserSeesAndDisconnectsOnlyTheirOwnGrants(t *testing.T) {
	run(t, func(f *fixture) {
		f.connect(memberID, "mine-1")
		f.connect(memberID, "mine-2")
		f.connect(memberID+1, "theirs")
		form := f.openAccount()
		page := f.get(f.Account, issuer).Body.String()
		expect.Equal(f.t, "shown", []bool{strings.Contains(page, "mine-1"), strings.Contains(page, "theirs")}, []bool{true, false})

		f.visit(f.Disconnect, issuer, form+"&grant=theirs", nil)
		f.want(f.visit(f.Disconnect, issuer, form+"&grant=mine-1", nil), 303, AccountPath)
		f.wantGrants("mine-2", "theirs")
		f.visit(f.Disconnect, issuer, form+"&all=1", nil)
		f.wantGrants("theirs")
	})
}

func TestDisconnectTakesOnlyOurFormFromTheSameBrowser(t *testing.T) {
	run(t, func(f *fixture) {
		f.connect(memberID, "mine")
		form := f.openAccount()
		f.want(f.visit(f.Disconnect, issuer, "all=1", nil), 403, "nothing was disconnected")
		f.want(f.visit(f.Disconnect, issuer, form+"&all=1", fromAnotherSite), 403, "another site")
		f.want(f.visit(f.Disconnect, issuer, form, nil), 400, "one connection, or all")
		f.want(f.visit(f.Disconnect, issuer, form+"&all=1&grant=mine", nil), 400, "one connection, or all")
		f.inAnotherBrowser(func() {
			f.want(f.visit(f.Disconnect, issuer, form+"&all=1", nil), 403, "nothing was disconnected")
			f.openAccount()
			f.want(f.visit(f.Disconnect, issuer, form+"&all=1", nil), 403, "nothing was disconnected")
		})
		f.wantGrants("mine")
	})
}

func TestTheAccountPageClosesWithTimeASignOutOrABlock(t *testing.T) {
	run(t, func(f *fixture) {
		f.connect(memberID, "mine")
		for _, end := range []func(){
			func() { time.Sleep(15*time.Minute + time.Second) },
			func() { f.changeUser(func(u *access.Record) { u.SessionEpoch++ }) },
			func() { f.changeUser(func(u *access.Record) { u.Blocked = true }) },
		} {
			form := f.openAccount()
			end()
			f.want(f.get(f.Account, issuer), 302, "/login/oauth/authorize")
			f.want(f.visit(f.Disconnect, issuer, form+"&all=1", nil), 403, "has expired")
		}
		f.wantGrants("mine")
	})
}

func TestALinkCannotPutItsOwnWordsOnTheAccountPage(t *testing.T) {
	run(t, func(f *fixture) {
		f.want(f.get(f.Account, issuer+"?error=words"), 302, "/login/oauth/authorize")
		f.user.verdict = refusal.New(refusal.Refused, "test", "Our reason.")
		f.want(f.get(f.Account, issuer+f.signIn(f.Account).Header().Get("Location")), 200, "Our reason.")
	})
}

func TestAClockThatIsSetBackStretchesNoVisit(t *testing.T) {
	began := time.Unix(1_800_000_000, 0)
	visit := accountVisit{Expires: began.Add(accountTTL)}
	for after, want := range map[time.Duration]bool{-time.Hour: false, -time.Second: true, accountTTL: true, accountTTL + 1: false} {
		expect.Equal(t, after.String(), visit.isCurrent(began.Add(after)), want)
	}
}
