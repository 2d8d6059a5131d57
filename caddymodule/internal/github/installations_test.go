package github

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func (f *fixture) callsTo(suffix string) (n int) {
	for _, request := range f.fake.Requests() {
		if strings.HasSuffix(request.Path, suffix) {
			n++
		}
	}
	return n
}

func TestAnUnchangedAnswerIsFreeUntilTheNextHourlyToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, app := startApp(t)
		org, err := app.Installations(nil).Open(t.Context(), "acme", 0, Urgent)
		expect.NoError(t, err)
		for range 59 {
			m, err := org.Member(t.Context(), "member")
			expect.NoError(t, err)
			expect.Equal(t, "the answer", m, OrgMember{UserID: 1001, Active: true})
			time.Sleep(time.Minute)
		}
		used, _ := f.fake.InstallationQuota("acme")
		expect.Equal(t, "tokens", f.callsTo("/access_tokens"), 2)
		expect.Equal(t, "quota used", used, 2)
	})
}

func TestARefusedKeyIsNotTriedAtEveryRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, app := startApp(t)
		f.fake.SetAppKey(nil)
		all := app.Installations(nil)
		for range 15 {
			wantErr(t, "opening", errOf(all.Open(t.Context(), "acme", 0, Urgent)), ErrAppKeyRefused)
			time.Sleep(time.Second)
		}
		expect.Equal(t, "attempts", f.callsTo("/installation"), 2)
	})
}

func TestAnOddAnswerAboutAMemberIsNeitherYesNorNo(t *testing.T) {
	for name, body := range map[string]string{
		"no user":       `{"state":"active","role":"member","organization":{"id":100}}`,
		"no org":        `{"state":"active","role":"member","user":{"id":1001}}`,
		"unknown state": `{"state":"dormant","user":{"id":1001},"organization":{"id":100}}`,
		"a web page":    `<html>`,
	} {
		f, app := startApp(t)
		org, err := app.Installations(nil).Open(t.Context(), "acme", 0, Urgent)
		expect.NoError(t, err)
		f.answer(http.StatusOK, body)
		f.wantOutage(name, errOf(org.Member(t.Context(), "member")), "github_down")
	}
}
