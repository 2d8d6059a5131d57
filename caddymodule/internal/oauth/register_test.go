package oauth

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestRegistrationRefusesOnlyAClientThatCouldNeverSignIn(t *testing.T) {
	const uris = `"redirect_uris":["` + redirect + `"]`
	run(t, func(f *fixture) {
		for metadata, want := range map[string]string{
			`[]`:                      "invalid_client_metadata",
			`{}`:                      "invalid_redirect_uri",
			`{"redirect_uris":"one"}`: "invalid_redirect_uri",
			`{"redirect_uris":["https://claude.ai/api/mcp/auth_callback"]}`: "redirects claude",
			`{` + uris + `,"client_name":7}`:                                "client_name field",
			`{` + uris + `,"grant_types":["client_credentials"]}`:           "grant_types",
			`{` + uris + `,"response_types":["token"]}`:                     "response_types",
			`{` + uris + `,"token_endpoint_auth_method":"private_key_jwt"}`: "token_endpoint_auth_method",
		} {
			f.register(metadata).want(400, want)
		}
		f.register("\ufeff{"+uris+`,"logo_uri":7,"grant_types":["implicit","authorization_code"]}`).want(201, `"token_endpoint_auth_method":"none"`)
	})
}

func TestRegistrationKeepsOnlyTheAllowedRedirectURIs(t *testing.T) {
	run(t, func(f *fixture) {
		f.register(`{"redirect_uris":["https://app.example.com/","http://localhost/","http://localhost/"]}`).want(201, `"redirect_uris":["http://localhost/"]`)
	})
}

func TestAClientSecretIsStoredOnlyAsAHash(t *testing.T) {
	run(t, func(f *fixture) {
		registered := f.register(`{"token_endpoint_auth_method":"client_secret_post","redirect_uris":["http://localhost/"]}`).want(201, `"client_secret_expires_at":0`)
		client, err := f.Store.Client(f.t.Context(), registered.field("client_id"))
		expect.NoError(f.t, err)
		expect.Equal(f.t, "stored", client.SecretHash, store.Hash(registered.field("client_secret")))
	})
}

func TestAClientsNameCannotDisguiseItself(t *testing.T) {
	for name, want := range map[string]string{
		"Éditeur 2": "Éditeur 2", " a \n\t b ": "a b", "a\u202eb\x1b[0m": "a b [0m", strings.Repeat("é", 101): strings.Repeat("é", 100),
	} {
		expect.Equal(t, "name", cleanName(name), want)
	}
}
