package fakegithub_test

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"math/big"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestActionsTokenVerifiesWithTheDiscoveredKey(t *testing.T) {
	f := start(t, fakegithub.Options{})
	unbase := func(s string) []byte {
		b, err := base64.RawURLEncoding.DecodeString(s)
		expect.NoError(t, err)
		return b
	}
	parts := strings.Split(f.ActionsToken(f.url, fakegithub.Workflow{Repository: "acme/website", Actor: "member"}), ".")
	claims := decode[map[string]any](t, string(unbase(parts[1])))
	expect.Equal(t, "claims", []any{claims["iss"], claims["sub"], claims["aud"], claims["repository_owner_id"]},
		[]any{f.url + "/_services/token", "repo:acme/website:ref:refs/heads/main", f.url + "/acme", "100"})

	discovery := decode[struct {
		Keys string `json:"jwks_uri"`
	}](t, f.get("/_services/token/.well-known/openid-configuration").body)
	jwk := decode[struct{ Keys []struct{ N, E string } }](t, f.get(discovery.Keys).body).Keys[0]
	key := &rsa.PublicKey{N: new(big.Int).SetBytes(unbase(jwk.N)), E: int(new(big.Int).SetBytes(unbase(jwk.E)).Int64())}
	digest := sha256.Sum256([]byte(parts[0] + "." + parts[1]))
	expect.NoError(t, rsa.VerifyPKCS1v15(key, crypto.SHA256, digest[:], unbase(parts[2])))
}

func TestAMovedRepositorysNameRedirectsUntilItIsClaimed(t *testing.T) {
	f := start(t, fakegithub.Options{})
	type repository struct{ ID int64 }
	id := f.AddRepo("acme/app")
	f.MoveRepo("acme/app", "acme/service")
	expect.Equal(t, "the old name", f.get("/api/v3/repos/acme/app").status, 301)
	expect.Equal(t, "the ID under the new name", decode[repository](t, f.get("/api/v3/repos/acme/service").body).ID, id)
	claimed := f.AddRepo("acme/app")
	expect.Equal(t, "the old name's new ID", decode[repository](t, f.get("/api/v3/repos/acme/app").body).ID, claimed)
}
