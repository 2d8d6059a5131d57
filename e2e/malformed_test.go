package e2e

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestMalformedRequestsGetTheRFCsErrorAndNameTheParameter(t *testing.T) {
	s := start(t, rig.Usual)
	id, uris := "&client_id="+s.Register().ID, `"redirect_uris":["`+rig.Redirect+`"]`
	for _, tc := range []struct {
		path, body  string
		status      int
		code, names string
	}{
		{"token", id, 400, "invalid_request", "grant_type"},
		{"token", "grant_type=password" + id, 400, "unsupported_grant_type", "grant_type"},
		{"token", "grant_type=refresh_token&grant_type=refresh_token&refresh_token=x" + id, 400, "invalid_request", "grant_type"},
		{"token", "grant_type=refresh_token&refresh_token=" + id, 400, "invalid_request", "refresh_token"},
		{"token", "grant_type=refresh_token&refresh_token=x", 400, "invalid_request", "client_id"},
		{"token", "grant_type=refresh_token&refresh_token=olr_..%00" + id, 400, "invalid_grant", "refresh_token"},
		{"token", "grant_type=refresh_token&refresh_token=x&client_id=%00%ff", 401, "invalid_client", "client_id"},
		{"token", "grant_type=authorization_code&code_verifier=x" + id, 400, "invalid_request", "code"},
		{"token", "grant_type=%zz", 400, "invalid_request", "URL encoding"},
		{"token", strings.Repeat("x", 1<<17), 413, "invalid_request", "64 KiB"},
		{"revoke", id, 400, "invalid_request", "token"},
		{"register", "", 400, "invalid_client_metadata", "JSON"},
		{"register", "[]", 400, "invalid_client_metadata", "JSON"},
		{"register", "null", 400, "invalid_redirect_uri", "redirect_uris"},
		{"register", `{"redirect_uris":"x"}`, 400, "invalid_redirect_uri", "redirect_uris"},
		{"register", `{"redirect_uris":[null]}`, 400, "invalid_redirect_uri", "redirect_uris"},
		{"register", `{"client_name":5,` + uris + `}`, 400, "invalid_client_metadata", "client_name"},
		{"register", `{"grant_types":["client_credentials"],` + uris + `}`, 400, "invalid_client_metadata", "grant_types"},
		{"register", strings.Repeat("[", 60_000), 400, "invalid_client_metadata", "JSON"},
	} {
		reply := s.Do("POST", "/oauth/"+tc.path, tc.body, "Content-Type", "application/x-www-form-urlencoded")
		if reply.Status != tc.status || reply.Field("error") != tc.code || !strings.Contains(reply.Field("error_description"), tc.names) {
			t.Errorf("%s %.80q: %d %s", tc.path, tc.body, reply.Status, reply.Body)
		}
		equal(t, "Cache-Control", reply.Header.Get("Cache-Control"), "no-store")
	}
	equal(t, "Allow", s.Get("/oauth/token", "").Expect(405).Header.Get("Allow"), "POST")
	sentBack(t, s, s.Browser().Get(s.Register().AuthorizeURL()+"&code_challenge_method=S256").Location().Query(), "invalid_request", "code_challenge_method")
}
