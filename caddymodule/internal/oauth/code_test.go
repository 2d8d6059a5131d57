package oauth

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestACodeLastsFiveMinutes(t *testing.T) {
	run(t, func(f *fixture) {
		inTime, late := f.code(""), f.code("")
		time.Sleep(5 * time.Minute)
		f.redeem(inTime, "").want(200)
		time.Sleep(time.Millisecond)
		f.redeem(late, "").want(400, "invalid_grant", "expired")
	})
}

func TestACodeIsBoundToItsClientRedirectURIAndVerifier(t *testing.T) {
	run(t, func(f *fixture) {
		code := f.code("")
		for changes, want := range map[string]string{
			"code=unknown":                            "not known",
			"client_id=" + f.otherClient():            "another client_id",
			"redirect_uri=":                           "exactly",
			"redirect_uri=http://127.0.0.1:7001/back": "port included",
			"code_verifier=short":                     "43 to 128",
			"code_verifier=" + verifier + "x":         "does not match",
		} {
			f.redeem(code, changes).want(400, "invalid_grant", want)
		}
		f.redeem(code, "").want(200) // None of those spent it.
	})
}

func TestARedirectURIThatWasLeftOutMayBeLeftOutAgain(t *testing.T) {
	run(t, func(f *fixture) {
		f.redeem(f.code("redirect_uri="), "redirect_uri=").want(200)
		f.redeem(f.code("redirect_uri="), "").want(200)
		f.redeem(f.code("redirect_uri="), "redirect_uri=http://127.0.0.1:7001/back").want(400, "invalid_grant")
	})
}

func TestOnlyAValidReplayOfACodeRevokesItsGrant(t *testing.T) {
	run(t, func(f *fixture) {
		code := f.code("")
		accessToken := f.redeem(code, "").field("access_token")
		f.redeem(code, "code_verifier="+verifier+"x").want(400, "does not match")
		expect.Equal(f.t, "revoked by the code alone", f.isRevoked(accessToken), false)

		time.Sleep(2 * codeTTL)
		f.redeem(code, "").want(400, "already used")
		expect.Equal(f.t, "revoked", f.isRevoked(accessToken), true)
		expect.Equal(f.t, "audit", f.audited("reuse"), []any{"code"})
	})
}

func TestATokenIsOnlyForTheResourceThatTheUserAllowed(t *testing.T) {
	run(t, func(f *fixture) {
		f.addResource("/wiki")
		code := f.code("resource=" + issuer + "/wiki")
		f.redeem(code, "resource="+issuer+"/mcp").want(400, "invalid_target")
		tokens := f.redeem(code, "").want(200, `"expires_in":895`)
		expect.Equal(f.t, "audience", f.claims(tokens.field("access_token")).Audience, issuer+"/wiki")
		f.renew(tokens.field("refresh_token"), "resource="+issuer+"/mcp").want(400, "invalid_target")

		f.Table = &resource.Table{Issuer: issuer}
		f.renew(tokens.field("refresh_token"), "").want(400, "invalid_grant", "no longer served")
	})
}

func TestAClientWithASecretMustSendIt(t *testing.T) {
	run(t, func(f *fixture) {
		registered := f.register(`{"token_endpoint_auth_method":"client_secret_basic","redirect_uris":["` + redirect + `"]}`)
		f.clientID = registered.field("client_id")
		secret, code := registered.field("client_secret"), f.code("")
		basic := "Basic " + base64.StdEncoding.EncodeToString([]byte(f.clientID+":"+secret))

		refused := f.redeem(code, "").want(401, "invalid_client")
		expect.Equal(f.t, "challenge", refused.Header().Get("WWW-Authenticate"), `Basic realm="oauth"`)
		f.redeem(code, "client_secret=wrong").want(401, "invalid_client")
		f.redeem(code, "client_secret=wrong", "Authorization", basic).want(400, "differs")
		f.redeem(code, "client_id=other", "Authorization", basic).want(400, "differs")
		f.redeem(code, "client_id=", "Authorization", basic).want(200)
		f.redeem(f.code(""), "client_secret="+secret).want(200)
	})
}

func TestAMalformedTokenRequestNamesItsFault(t *testing.T) {
	run(t, func(f *fixture) {
		for changes, want := range map[string]string{
			"grant_type=":                             "grant_type parameter is missing",
			"grant_type=password":                     "unsupported_grant_type",
			"grant_type=refresh_token":                "refresh_token parameter is missing",
			"code_verifier=":                          "code_verifier parameter is missing",
			"client_id=":                              "client_id parameter is missing",
			"code=a&code=b":                           "code parameter is repeated",
			"code=" + strings.Repeat("a", maxParam+1): "code parameter is longer",
		} {
			f.redeem("code", changes).want(400, want)
		}
		f.call(f.Token, http.MethodPost, "", `{"grant_type":"password"}`, "Content-Type", "application/json").want(400, "unsupported_grant_type")
		f.call(f.Token, http.MethodPost, "", `{"grant_type":1}`, "Content-Type", "application/json").want(400, "object of strings")
	})
}
