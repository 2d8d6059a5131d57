package fakegithub

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
)

// oauthReply is an answer of the token or device-code endpoint.
type oauthReply struct {
	status     int
	fields     object
	retryAfter int
}

var oauthDescriptions = map[string]string{
	"access_denied":                "The user has denied your application access.",
	"application_suspended":        "Your application has been suspended.",
	"authorization_pending":        "The authorization request is still pending.",
	"bad_refresh_token":            "The refresh token passed is incorrect or expired.",
	"bad_verification_code":        "The code passed is incorrect or expired.",
	"device_flow_disabled":         "Device Flow must be explicitly enabled for this App",
	"expired_token":                "This 'device_code' has expired.",
	"incorrect_client_credentials": "The client_id and/or client_secret passed are incorrect.",
	"incorrect_device_code":        "The device_code provided is not valid.",
	"invalid_request":              "PKCE needs a 43-character code_challenge and code_challenge_method=S256.",
	"redirect_uri_mismatch":        "The redirect_uri MUST match the registered callback URL for this application.",
	"slow_down":                    "Too many requests have been made in the same timeframe.",
	"unsupported_grant_type":       "The grant type is not supported.",
	"unverified_user_email":        "The user must have a verified primary email.",
}

// oauthError has the status 200, as on GitHub.
func oauthError(code string) oauthReply {
	return oauthReply{status: http.StatusOK, fields: object{
		"error":             code,
		"error_description": oauthDescriptions[code],
		"error_uri":         "https://docs.github.com/apps/oauth-apps/maintaining-oauth-apps#" + strings.ReplaceAll(code, "_", "-"),
	}}
}

// oauthEndpoint answers with a form unless the client asks for JSON.
func (s *Server) oauthEndpoint(handle func(url.Values) oauthReply) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		params, err := oauthParams(r)
		if err != nil {
			failure(http.StatusBadRequest, "Problems parsing the request").write(w)
			return
		}
		reply := handle(params)
		w.Header().Set("Cache-Control", "no-store")
		if reply.retryAfter > 0 {
			s.secondaryLimit(w.Header(), reply.retryAfter).write(w)
			return
		}
		if strings.Contains(r.Header.Get("Accept"), "application/json") {
			writeJSON(w, reply.status, reply.fields)
			return
		}
		w.Header().Set("Content-Type", "application/x-www-form-urlencoded; charset=utf-8")
		w.WriteHeader(reply.status)
		write(w, []byte(formValues(reply.fields).Encode()))
	}
}

// oauthParams merges the query, a form or JSON body, and Basic credentials.
func oauthParams(r *http.Request) (url.Values, error) {
	if err := r.ParseForm(); err != nil {
		return nil, err
	}
	if strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") {
		var body map[string]string
		if err := json.NewDecoder(r.Body).Decode(&body); err != nil {
			return nil, err
		}
		for name, value := range body {
			r.Form.Set(name, value)
		}
	}
	if id, secret, ok := r.BasicAuth(); ok {
		r.Form.Set("client_id", id)
		r.Form.Set("client_secret", secret)
	}
	return r.Form, nil
}

func formValues(fields object) url.Values {
	values := url.Values{}
	for name, value := range fields {
		values.Set(name, fmt.Sprint(value))
	}
	return values
}
