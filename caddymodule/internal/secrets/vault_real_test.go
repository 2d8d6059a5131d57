package secrets

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"os"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/isolated"
	"github.com/orglatch/orglatch/internal/realvault"
)

type object = realvault.Object

func placeAt(address string, login VaultLogin) Vault {
	return Vault{Address: address, Mount: "secret", Path: "orglatch/" + rand.Text(), Login: login}
}

func loginAs(role realvault.AppRole) VaultLogin {
	return VaultLogin{RoleID: role.RoleID, SecretID: role.SecretID, Mount: "approle"}
}

func runVaultSuite(t *testing.T, address string, login VaultLogin) {
	runSuite(t, func(t *testing.T) opener {
		place := placeAt(address, login)
		return func() Backend { return openPlace(t, place) }
	})
}

// The roles here have the manual's least policy.
func TestHashiCorpVault(t *testing.T) {
	t.Parallel()
	if !isolated.Enter(t) {
		return
	}
	server := realvault.Start(t)
	server.EnableAppRole(t)
	for name, test := range map[string]func(*testing.T, realvault.Server){
		"Suite":             testRealSuite,
		"Agent":             testRealAgent,
		"Proxy":             testRealProxy,
		"WrongSettings":     testRealWrongSettings,
		"DestroyedSecretID": testRealDestroyedSecretID,
		"FakeAnswersAlike":  testFakeAnswersAlike,
	} {
		t.Run(name, func(t *testing.T) { test(t, server) })
	}
}

func testRealSuite(t *testing.T, server realvault.Server) {
	runVaultSuite(t, server.URL, loginAs(server.NewRole(t, "suite", nil)))
}

func testRealAgent(t *testing.T, server realvault.Server) {
	sink := server.StartAgent(t, server.NewRole(t, "agent", object{"token_ttl": "4s", "token_max_ttl": "4s"}))
	b := openPlace(t, placeAt(server.URL, VaultLogin{AgentFile: sink}))
	token, err := os.ReadFile(sink)
	expect.NoError(t, err)
	first := realvault.Server{URL: server.URL, Token: string(token)}
	await(t, "the first token expired", func() bool {
		status, _ := first.Call(t, http.MethodGet, "auth/token/lookup-self", nil)
		return status == http.StatusForbidden
	})
	await(t, "a write worked", func() bool { return b.Put(t.Context(), "name", []byte("value")) == nil })
}

func testRealProxy(t *testing.T, server realvault.Server) {
	wantRefused(t, placeAt(server.URL, VaultLogin{None: true}), "use_auto_auth_token")
	runVaultSuite(t, server.StartProxy(t, server.NewRole(t, "proxy", nil)), VaultLogin{None: true})
}

func testRealWrongSettings(t *testing.T, server realvault.Server) {
	wantRefused(t, placeAt(server.URL, loginAs(server.NewRole(t, "counted", object{"token_num_uses": 10}))), "token_num_uses")
	counted := server.Put(t, "auth/token/create", object{"num_uses": 10})["auth"].(object)["client_token"].(string)
	wantRefused(t, placeAt(server.URL, VaultLogin{Token: counted}), "token_num_uses")

	server.Put(t, "sys/mounts/old", object{"type": "kv"})
	server.MountKV2(t, "cas", object{"cas_required": true})
	server.MountKV2(t, "expiring", object{"delete_version_after": "1h"})
	server.Put(t, "sys/policies/acl/any-mount", object{"policy": `
		path "+/data/orglatch/*"     { capabilities = ["create", "read", "update"] }
		path "+/destroy/orglatch/*"  { capabilities = ["update"] }
		path "+/metadata/orglatch/*" { capabilities = ["delete"] }`})
	place := placeAt(server.URL, loginAs(server.NewRole(t, "any-mount", object{"token_policies": "any-mount"})))
	for _, test := range []struct{ mount, want, list string }{
		{"old", "KV version 1", "old/"},
		{"cas", "cas_required", "cas/metadata/"},
		{"expiring", "delete_version_after", "expiring/metadata/"},
	} {
		place.Mount = test.mount
		wantRefused(t, place, test.want)
		status, left := server.Call(t, "LIST", test.list, nil)
		expect.Equal(t, fmt.Sprint("the status of a list of ", test.list, left), status, http.StatusNotFound)
	}
}

func testRealDestroyedSecretID(t *testing.T, server realvault.Server) {
	role := server.NewRole(t, "destroyed", nil)
	place := placeAt(server.URL, loginAs(role))
	b := openPlace(t, place)
	server.Put(t, "auth/approle/role/destroyed/secret-id/destroy", object{"secret_id": role.SecretID})
	server.Put(t, "auth/token/revoke", object{"token": b.(marked).Backend.(vaultBackend).token()})
	wantOutage(t, getError(t, b), "not sent again")

	// Four more starts with it make five failures.
	for range 4 {
		wantRefused(t, place, "not sent again")
	}
	place.Login = loginAs(server.NewRole(t, "destroyed", nil))
	wantRefused(t, place, "sys/locked-users")
}
