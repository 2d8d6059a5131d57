package oauth

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// The expected shape is a pattern, so that it shares no parser with the code.
func FuzzAnAllowedRedirectGoesWhereTheRulesSay(f *testing.F) {
	for _, seed := range []string{"http://127.0.0.1:80/a?b", "HTTP://LocalHost", "http://[::1]:1/", "https://app.example.com:443/oauth/x",
		"https://app.example.com/oauth/%2e%2e/x", `http://127.0.0.1\@evil.example`, "https://app.example.com/oauth#", "http://localhost:@evil.example"} {
		f.Add(seed)
	}
	var rules Redirects
	if err := rules.Allow("https://app.example.com/oauth/"); err != nil {
		f.Fatal(err)
	}
	shape := regexp.MustCompile(`^((?i:http://(127\.0\.0\.1|localhost|\[::1\]))(:\d*)?|(?i:https://app\.example\.com)(:443)?:?/oauth)([/?][!"$-\[\]-~]*)?$`)
	climbs := regexp.MustCompile(`(?i)^[^?]*/(\.|%2e){2}([/?]|$)`)
	f.Fuzz(func(t *testing.T, uri string) {
		if rules.check(uri) == nil && (!shape.MatchString(uri) || climbs.MatchString(uri) || !isRegistered([]string{uri}, uri)) {
			t.Fatalf("%q is allowed", uri)
		}
	})
}

func FuzzAnAcceptedDocumentIsItsOwnAndNeverDowngraded(f *testing.F) {
	const id = "https://app.example.com/client.json"
	for _, more := range []string{"", `,"token_endpoint_auth_method":"private_key_jwt"`, `,"client_secret":""`, `,"client_name":"\u202e\u0000"`, `,"grant_types":7`} {
		f.Add([]byte(`{"client_id":"`+id+`","client_name":"App","redirect_uris":["http://localhost/"]`+more+`}`), "max-age=60")
	}
	f.Fuzz(func(t *testing.T, body []byte, cacheControl string) {
		if life := cacheLife(http.Header{"Cache-Control": {cacheControl}}); life < 0 || life > longestLife {
			t.Fatalf("cached for %s", life)
		}
		client, err := parseDocument(id, body)
		if err != nil {
			return
		}
		var said struct {
			ID      string   `json:"client_id"`
			Method  string   `json:"token_endpoint_auth_method"`
			Methods []string `json:"token_endpoint_auth_methods_supported"`
		}
		_ = json.Unmarshal([]byte(strings.TrimPrefix(string(body), "\ufeff")), &said)
		methods := said.Method + strings.Join(said.Methods, "")
		if said.ID != id || client.ID != id || client.SecretHash != "" || client.Name == "" || strings.ContainsFunc(client.Name, unicode.IsControl) ||
			len(client.RedirectURIs) == 0 && !client.ListsDeviceGrant ||
			methods != "" && !strings.Contains(methods, "none") && client.KeyUse != store.KeyRequired {
			t.Fatalf("accepted as %+v", client)
		}
	})
}
