package signin

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

func (f *fixture) webCode() string {
	return strings.TrimPrefix(f.signIn(f.BeginWeb).Header().Get("Location"), "/?auth=success&code=")
}

func (f *fixture) redeem(code string, header http.Header) *httptest.ResponseRecorder {
	return f.visit(f.Exchange, issuer, `{"code":"`+code+`"}`, header)
}

func TestAWebCodeWorksOnceInItsOwnBrowserFromOurOrigin(t *testing.T) {
	run(t, func(f *fixture) {
		code := f.webCode()
		f.inAnotherBrowser(func() { f.want(f.redeem(code, nil), 400, "invalid_code") })
		f.want(f.redeem(code, fromAnotherSite), 400, "invalid_code")

		before := maps.Clone(f.cookies)
		var reply map[string]string
		expect.NoError(f.t, json.Unmarshal(f.redeem(code, nil).Body.Bytes(), &reply))
		claims, err := f.Keyring.Verify(reply["session_token"], issuer)
		expect.NoError(f.t, err)
		expect.Equal(f.t, "session", []any{claims.Type, claims.UserID, claims.Expires - claims.IssuedAt}, []any{token.Session, int64(memberID), int64(3600)})

		f.cookies = before
		f.want(f.redeem(code, nil), 400, "invalid_code")
	})
}

func TestAWebCodeLastsSixtySeconds(t *testing.T) {
	run(t, func(f *fixture) {
		inTime, late := f.webCode(), f.webCode()
		time.Sleep(60*time.Second - time.Millisecond)
		f.want(f.redeem(inTime, nil), 200, "session_token")
		time.Sleep(time.Millisecond)
		f.want(f.redeem(late, nil), 400, "invalid_code")
	})
}

func TestASignOutEndsAWebCode(t *testing.T) {
	run(t, func(f *fixture) {
		code := f.webCode()
		f.changeUser(func(u *access.Record) { u.SessionEpoch++ })
		f.want(f.redeem(code, nil), 400, "invalid_code")
	})
}

func TestMembershipIsCheckedAgainForAWebSession(t *testing.T) {
	run(t, func(f *fixture) {
		for kind, status := range map[refusal.Kind]int{refusal.SignedOut: 400, refusal.Refused: 403, refusal.Unavailable: 503} {
			f.user.verdict = nil
			code := f.webCode()
			f.user.verdict = refusal.New(kind, "test", "The reason.")
			f.want(f.redeem(code, nil), status, "error_description")
		}
	})
}
