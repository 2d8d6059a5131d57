package fakegithub

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"time"
)

func (s *Server) exchange(params url.Values) oauthReply {
	if params.Get("client_id") != s.opts.ClientID {
		return oauthError("incorrect_client_credentials")
	}
	w := s.limits.tokenRequests.current(time.Hour)
	if !s.spend(w, 1, tokenRequestsLimit) {
		return oauthReply{retryAfter: seconds(time.Until(w.reset))}
	}
	switch grantType := params.Get("grant_type"); {
	case grantType == "urn:ietf:params:oauth:grant-type:device_code":
		return s.pollDevice(params)
	case grantType == "refresh_token":
		return s.refresh(params)
	case (grantType == "" || grantType == "authorization_code") && !params.Has("device_code"):
		return s.redeemCode(params)
	default:
		return oauthError("unsupported_grant_type")
	}
}

func (s *Server) redeemCode(params url.Values) oauthReply {
	if params.Get("client_secret") != s.opts.ClientSecret {
		return oauthError("incorrect_client_credentials")
	}
	code := s.codes[params.Get("code")]
	delete(s.codes, params.Get("code"))
	switch uri := params.Get("redirect_uri"); {
	case code == nil || !time.Now().Before(code.expires) || !code.current():
		return oauthError("bad_verification_code")
	case uri != "" && uri != code.redirectURI:
		return oauthError("redirect_uri_mismatch")
	case code.challenge != "" && code.challenge != s256(params.Get("code_verifier")):
		return oauthError("bad_verification_code") // GitHub does not document this answer.
	}
	return s.firstToken(code.approval, false)
}

// firstToken ends a web or device flow.
func (s *Server) firstToken(a approval, viaDevice bool) oauthReply {
	if a.user.emailUnverified {
		return oauthError("unverified_user_email")
	}
	a.grant.created.current(time.Hour).used++
	t := s.issueAppToken(a)
	t.viaDevice, t.signIn = viaDevice, t.id
	return tokenReply(t)
}

// refresh kills the old access token along with the old refresh token.
func (s *Server) refresh(params url.Values) oauthReply {
	old, secret := s.refreshTokens[params.Get("refresh_token")], params.Get("client_secret")
	secretOptional := secret == "" && old != nil && old.viaDevice
	if secret != s.opts.ClientSecret && !secretOptional {
		return oauthError("incorrect_client_credentials")
	}
	if old == nil || old.revoked || time.Since(old.created) >= refreshTTL {
		return oauthError("bad_refresh_token")
	}
	old.revoked = true
	t := s.issueAppToken(approval{user: old.user, grant: old.user.grant, scopes: old.scopes, offline: true})
	t.viaDevice, t.signIn = old.viaDevice, old.signIn
	return tokenReply(t)
}

func tokenReply(t *token) oauthReply {
	fields := object{"access_token": t.value, "token_type": "bearer", "scope": strings.Join(t.scopes, ",")}
	if t.refresh != "" {
		fields["expires_in"] = seconds(t.expires.Sub(t.created))
		fields["refresh_token"] = t.refresh
		fields["refresh_token_expires_in"] = seconds(refreshTTL)
	}
	return oauthReply{status: http.StatusOK, fields: fields}
}

func s256(verifier string) string {
	sum := sha256.Sum256([]byte(verifier))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}
