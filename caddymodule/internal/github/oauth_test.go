package github

import (
	"net/http"
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestAuthorizeURLHasPKCEAndNoSecret(t *testing.T) {
	u, err := url.Parse(start(t, fakegithub.Options{}).AuthorizeURL([]string{"read:user", "read:org"}, "state", verifier))
	expect.NoError(t, err)
	expect.Equal(t, "parameters", u.Query(), url.Values{
		"client_id": {"app-id"}, "redirect_uri": {callback}, "response_type": {"code"}, "scope": {"read:user read:org"}, "state": {"state"},
		"code_challenge": {oauth2.S256ChallengeFromVerifier(verifier)}, "code_challenge_method": {"S256"},
	})
}

func TestErrorsWithStatus200AreErrors(t *testing.T) {
	f, ctx := start(t, fakegithub.Options{}), t.Context()
	code := f.code("member")
	expect.NoError(t, errOf(f.Exchange(ctx, code, verifier)))
	wantErr(t, "a spent code", errOf(f.Exchange(ctx, code, verifier)), OAuthError("bad_verification_code"))
	wantErr(t, "a wrong verifier", errOf(f.Exchange(ctx, f.code("member"), verifier+"x")), OAuthError("bad_verification_code"))
	f.fake.SetEmailUnverified("member", true)
	wantErr(t, "an unverified address", errOf(f.Exchange(ctx, f.code("member"), verifier)), OAuthError("unverified_user_email"))
	f.app.ClientSecret = "wrong"
	wantErr(t, "a wrong secret", errOf(f.Exchange(ctx, f.code("teammate"), verifier)), OAuthError("incorrect_client_credentials"))
	f.answer(http.StatusOK, `{"error":"<b>not a code</b>"}`, "Content-Type", "application/json")
	wantErr(t, "a code unfit to show", errOf(f.Exchange(ctx, code, verifier)), OAuthError("unknown_error"))
}

func TestFormEncodedRepliesAreRead(t *testing.T) {
	f := start(t, fakegithub.Options{TokenTTL: time.Hour})
	f.server = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Header.Del("Accept")
		f.fake.ServeHTTP(w, r)
	})
	token := f.signIn("member")
	expect.Equal(t, "it expires", token.Expires.IsZero(), false)
	expect.NoError(t, errOf(f.Refresh(t.Context(), token.Refresh)))
	wantErr(t, "a spent refresh token", errOf(f.Refresh(t.Context(), token.Refresh)), ErrBadToken)
}

func TestRefreshReplacesBothTokens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, ctx := start(t, fakegithub.Options{GitHubApp: true, TokenTTL: 8 * time.Hour}), t.Context()
		old := f.signIn("member")
		time.Sleep(9 * time.Hour)
		wantErr(t, "an expired token", errOf(f.User(ctx, old.Access, "")), ErrBadToken)
		fresh, err := f.Refresh(ctx, old.Refresh)
		expect.NoError(t, err)
		expect.Equal(t, "its life", []time.Time{fresh.Issued, fresh.Expires}, []time.Time{time.Now(), time.Now().Add(8 * time.Hour)})
		f.wantOrg("the new token", fresh.Access, Active)
		wantErr(t, "the old refresh token", errOf(f.Refresh(ctx, old.Refresh)), ErrBadToken)

		f.app.ClientSecret = "wrong"
		f.wantOutage("the operator's mistake", errOf(f.Refresh(ctx, fresh.Refresh)), "github_client_secret")
	})
}

func TestRevokeEndsOneToken(t *testing.T) {
	f := start(t, fakegithub.Options{})
	ended, kept := f.signIn("member"), f.signIn("member")
	expect.NoError(t, f.Revoke(t.Context(), ended.Access))
	expect.Equal(t, "live tokens", f.fake.AppTokens("member"), []string{kept.Access})
}
