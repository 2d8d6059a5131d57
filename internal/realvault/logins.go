package realvault

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

// Policy is the name of the manual's least policy, once EnableAppRole has run.
const Policy = "orglatch"

// AppRole is the credentials of a role.
type AppRole struct{ RoleID, SecretID string }

// fromManual returns the block of HCL in the manual that starts with that text.
func fromManual(t *testing.T, start string) string {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	manual, err := os.ReadFile(filepath.Join(filepath.Dir(here), "..", "..", "docs", "secrets.md"))
	expect.NoError(t, err)
	block := regexp.MustCompile("(?s)```hcl\n(" + regexp.QuoteMeta(start) + ".*?)```").FindSubmatch(manual)
	if block == nil {
		t.Fatalf("the manual has no HCL that starts with %q", start)
	}
	return string(block[1])
}

// EnableAppRole enables that login, and adds the manual's least policy.
func (s Server) EnableAppRole(t *testing.T) {
	t.Helper()
	s.Put(t, "sys/policies/acl/"+Policy, Object{"policy": fromManual(t, "path ")})
	s.Put(t, "sys/auth/approle", Object{"type": "approle"})
}

// NewRole adds a role with that policy and these settings.
func (s Server) NewRole(t *testing.T, name string, settings Object) AppRole {
	t.Helper()
	route, all := "auth/approle/role/"+name, Object{"token_policies": Policy}
	maps.Copy(all, settings)
	s.Put(t, route, all)
	_, role := s.Call(t, http.MethodGet, route+"/role-id", nil)
	secret := s.Put(t, route+"/secret-id", Object{})
	return AppRole{role["data"].(Object)["role_id"].(string), secret["data"].(Object)["secret_id"].(string)}
}

// StartAgent runs Vault Agent, and returns the file in which it keeps a token.
func (s Server) StartAgent(t *testing.T, role AppRole) (sink string) {
	t.Helper()
	sink = filepath.Join(t.TempDir(), "token")
	run(t, "agent", "-config="+writeFile(t, s.autoAuth(t, role, fmt.Sprintf(`sink "file" { config = { path = %q } }`, sink))))
	await(t, "the agent wrote a token", func() bool {
		_, err := os.Stat(sink)
		return err == nil
	})
	return sink
}

// StartProxy runs Vault Proxy as the manual sets it up, and returns its URL.
func (s Server) StartProxy(t *testing.T, role AppRole) string {
	t.Helper()
	run(t, "proxy", "-config="+writeFile(t, s.autoAuth(t, role, "")+fromManual(t, "api_proxy ")))
	proxy := Server{URL: "http://127.0.0.1:8100"}
	await(t, "the proxy had a token", func() bool { return proxy.answers(t, "auth/token/lookup-self") })
	return proxy.URL
}

func (s Server) autoAuth(t *testing.T, role AppRole, sink string) string {
	return fmt.Sprintf(`
		vault { address = %q }
		auto_auth {
			method "approle" {
				config = { role_id_file_path = %q, secret_id_file_path = %q, remove_secret_id_file_after_reading = false }
			}
			%s
		}
	`, s.URL, writeFile(t, role.RoleID), writeFile(t, role.SecretID), sink)
}
