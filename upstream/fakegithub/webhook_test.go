package fakegithub_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestWebhooks(t *testing.T) {
	f := start(t, fakegithub.Options{WebhookSecret: "hook"})
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		f.Requests() // A receiver may call back in.
		mac := hmac.New(sha256.New, []byte("hook"))
		if _, err := io.Copy(mac, r.Body); err != nil || r.Header.Get("X-Hub-Signature-256") != fmt.Sprintf("sha256=%x", mac.Sum(nil)) {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	defer receiver.Close()

	f.RemoveMembership("acme", "admin") // Nobody is listening yet.
	f.SetWebhookURL(receiver.URL)
	f.RemoveMembership("acme", "teammate")
	f.RemoveTeamMembership("acme", "platform", "teammate") // Gone already.
	token := f.signIn("member").AccessToken
	f.RevokeAppTokens("member")
	f.api("/user", token).want(t, 401)

	type account struct{ ID int }
	type payload struct {
		Action                       string
		Organization, Member, Sender account
		Membership                   struct{ User account }
		Team                         struct{ Slug string }
	}
	var got []string
	for _, d := range f.Deliveries() {
		expect.NoError(t, d.Err)
		expect.Equal(t, "status", d.Status, 200)
		p := decode[payload](t, string(d.Body))
		got = append(got, fmt.Sprintf("%s/%s org=%d user=%d member=%d team=%s sender=%d",
			d.Header.Get("X-GitHub-Event"), p.Action, p.Organization.ID, p.Membership.User.ID, p.Member.ID, p.Team.Slug, p.Sender.ID))
	}
	expect.Equal(t, "deliveries", got, []string{
		"organization/member_removed org=100 user=1002 member=0 team= sender=99",
		"membership/removed org=100 user=0 member=1002 team=platform sender=99",
		"github_app_authorization/revoked org=0 user=0 member=0 team= sender=1001",
	})
}
