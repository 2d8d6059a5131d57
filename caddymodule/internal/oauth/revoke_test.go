package oauth

import (
	"net/http"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func (f *fixture) sendRevocation(form string) reply {
	return f.call(f.Revoke, http.MethodPost, "", form)
}

func TestARefreshTokenIsRevokedWithItsGrantAndAnAccessTokenAlone(t *testing.T) {
	run(t, func(f *fixture) {
		first, live := f.signIn()
		f.sendRevocation("token=" + first).want(200)
		next := f.renew(live, "")
		second := next.field("access_token")
		expect.Equal(f.t, "revoked", []bool{f.isRevoked(first), f.isRevoked(second)}, []bool{true, false})

		f.sendRevocation("token=" + next.field("refresh_token")).want(200)
		expect.Equal(f.t, "revoked with the grant", f.isRevoked(second), true)
		f.renew(next.field("refresh_token"), "").want(400, "invalid_grant")
	})
}

func TestOnlyATokensOwnClientMayRevokeIt(t *testing.T) {
	run(t, func(f *fixture) {
		accessToken, refreshToken := f.signIn()
		for _, sent := range []string{accessToken, refreshToken} {
			f.sendRevocation("token="+sent+"&client_id="+f.otherClient()).want(400, "another client_id")
		}
		expect.Equal(f.t, "revoked", f.isRevoked(accessToken), false)
	})
}

func TestRevokingAnUnknownTokenIsNoErrorButAnUnknownClientIs(t *testing.T) {
	run(t, func(f *fixture) {
		f.sendRevocation("token=unknown").want(200)
		f.sendRevocation("token=unknown&client_id=unknown").want(401, "invalid_client")
		f.sendRevocation("").want(400, "token parameter is missing")
	})
}
