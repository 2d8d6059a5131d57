package fakegithub_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestFreedNamesCanBeClaimed(t *testing.T) {
	f := start(t, fakegithub.Options{})
	token := f.ClassicToken("member", "read:org")
	f.RenameUser("member", "Renamed_corp")
	f.RenameOrg("acme", "acme-old")
	f.api("/users/member", "").want(t, 404)
	claimant := f.AddUser("member")
	f.AddOrg("acme")
	f.api("/users/member", "").want(t, 200, fmt.Sprintf(`"id":%d`, claimant))
	f.api("/user", token).want(t, 200, `"id":1001`, `"login":"Renamed_corp"`)
	f.api(ownMembership, token).want(t, 404)
	f.api(ownMembership+"-old", token).want(t, 200, `"id":100,`)
}

func TestTenThousandUsersAreAddedWhileServing(t *testing.T) {
	f := start(t, fakegithub.Options{})
	var adders sync.WaitGroup
	for group := range 4 {
		adders.Go(func() {
			for i := range 2500 {
				login := fmt.Sprintf("user-%d-%d", group, i)
				f.AddUser(login)
				f.SetMembership("acme", login, fakegithub.StateActive, fakegithub.RoleMember)
			}
		})
	}
	f.api(ownMembership, f.signIn("member").AccessToken).want(t, 200)
	adders.Wait()
	f.api(ownMembership, f.signIn("user-3-2499").AccessToken).want(t, 200)
}

func TestOutages(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startOffline(t, fakegithub.Options{})
		token := f.ClassicToken("member")
		f.SetOutage(fakegithub.OutageUnavailable)
		f.api("/user", token).want(t, 503)
		f.SetOutage(fakegithub.OutageNonsense)
		f.api("/user", token).want(t, 200, "<title>")

		f.SetOutage(fakegithub.OutageHang)
		began := time.Now()
		impatient := *f
		ctx, cancel := context.WithTimeout(f.ctx, time.Minute)
		defer cancel()
		impatient.ctx = ctx
		impatient.api("/user", token)
		time.AfterFunc(time.Hour, func() { f.SetOutage(fakegithub.OutageOff) })
		f.api("/user", token).want(t, 503)
		expect.Equal(t, "time hung", time.Since(began), time.Minute+time.Hour)
		f.api("/user", token).want(t, 200)

		var want []fakegithub.Request
		for _, status := range []int{503, 200, 0, 0, 200} {
			want = append(want, fakegithub.Request{Method: "GET", Path: "/api/v3/user", Bearer: token, Status: status})
		}
		expect.Equal(t, "log", f.Requests(), want)
	})
}

func TestRequestLogIsBounded(t *testing.T) {
	f := startOffline(t, fakegithub.Options{})
	f.SetOutage(fakegithub.OutageUnavailable)
	for i := range 10_001 {
		f.get(fmt.Sprint("/", i))
	}
	expect.Equal(t, "oldest", f.Requests()[0].Path, "/1")
	f.ResetRequests()
	expect.Equal(t, "after a reset", len(f.Requests()), 0)
}
