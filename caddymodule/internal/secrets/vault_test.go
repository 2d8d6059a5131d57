package secrets

import (
	"cmp"
	"crypto/rand"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/fakevault"
)

// startVault returns a fake, and the place on it that the root token opens.
func startVault(t *testing.T, opts fakevault.Options) (*fakevault.Server, Vault) {
	fake := fakevault.New(opts)
	server := httptest.NewServer(fake)
	t.Cleanup(server.Close)
	return fake, Vault{Address: server.URL, Namespace: opts.Namespace, Mount: cmp.Or(opts.Mount, "secret"), Path: "orglatch/test", Login: VaultLogin{Token: fakevault.RootToken}}
}

func TestVault(t *testing.T) {
	runSuite(t, func(t *testing.T) opener {
		_, place := startVault(t, fakevault.Options{Mount: "team/kv", Namespace: "admin/platform"})
		return func() Backend { return openPlace(t, place) }
	})
}

func TestRealVault(t *testing.T) {
	env := func(name string) string { return os.Getenv("ORGLATCH_TEST_VAULT_" + name) }
	if env("ADDR") == "" {
		t.Skip("ORGLATCH_TEST_VAULT_ADDR and ORGLATCH_TEST_VAULT_TOKEN name a server to test against")
	}
	runSuite(t, func(t *testing.T) opener {
		place := Vault{Address: env("ADDR"), Namespace: env("NAMESPACE"), Mount: cmp.Or(env("MOUNT"), "secret"), Path: "orglatch/test-" + rand.Text(),
			CAFile: env("CA_FILE"), Login: VaultLogin{Token: env("TOKEN")}}
		return func() Backend { return openPlace(t, place) }
	})
}

func TestVaultOutageIsNoAbsence(t *testing.T) {
	runOutages(t, func(t *testing.T) (Backend, func(http.Handler)) {
		fake, place := startVault(t, fakevault.Options{})
		return openPlace(t, place), fake.SetOutage
	})
}

func TestVaultMountThatVanishesOrIsEmptiedIsNoAbsence(t *testing.T) {
	fake, place := startVault(t, fakevault.Options{})
	b := openPlace(t, place)
	fake.Remount("elsewhere")
	wantOutageOfAll(t, b)
	fake.SetOutage(fakevault.New(fakevault.Options{}))
	wantOutage(t, (&Store{Backend: b}).Get(t.Context(), "name", new(string)), "emptied or replaced")
}

func TestVaultKeepsNoOldVersion(t *testing.T) {
	fake, place := startVault(t, fakevault.Options{})
	b := openPlace(t, place)
	expect.NoError(t, b.Put(t.Context(), "name", []byte(sensitive)))
	// As a write that was cut short before it destroyed the version before it.
	kv := b.(marked).Backend.(vaultBackend)
	_, err := kv.call(t.Context(), http.MethodPut, kv.route("data", "name"), map[string]any{"data": map[string]string{"value": sensitive}})
	expect.NoError(t, errors.Join(err, b.Put(t.Context(), "name", []byte(sensitive))))
	if n := fake.Holding(sensitive); n != 1 {
		t.Errorf("%d versions are left after a write, want 1", n)
	}
	expect.NoError(t, b.Delete(t.Context(), "name"))
	if n := fake.Holding(sensitive); n != 0 {
		t.Errorf("%d versions are left after a delete", n)
	}
}

func TestVaultSecretThatAnOperatorDeletedIsAbsent(t *testing.T) {
	_, place := startVault(t, fakevault.Options{})
	b := openPlace(t, place)
	kv := b.(marked).Backend.(vaultBackend)
	expect.NoError(t, errors.Join(b.Put(t.Context(), "name", []byte("value")), kv.change(t.Context(), http.MethodDelete, kv.route("data", "name"), nil)))
	wantAbsent(t, b, "name")
}

func TestVaultThatIsSetUpWronglyStopsTheStart(t *testing.T) {
	for want, opts := range map[string]fakevault.Options{
		`store--probe". route entry not found`: {Mount: "kv"},
		"PUT secret/destroy/":                  {Deny: "destroy"},
		"DELETE secret/metadata":               {Deny: "metadata"},
		"delete_version_after":                 {DeleteVersionAfter: time.Hour},
		"namespace":                            {Namespace: "admin"},
	} {
		_, place := startVault(t, opts)
		place.Mount, place.Namespace = "secret", ""
		wantRefused(t, place, want)
	}
}

func TestVaultNamesAWrongSettingAndLeavesNothingBehind(t *testing.T) {
	for _, test := range []struct {
		want string
		opts fakevault.Options
	}{
		{"KV version 1", fakevault.Options{KV1: true, Folder: "orglatch"}},
		{"KV version 1", fakevault.Options{KV1: true, HideMounts: true}},
		{"cas_required", fakevault.Options{CASRequired: true}},
		{"delete_version_after", fakevault.Options{DeleteVersionAfter: time.Hour}},
		{"token_num_uses", fakevault.Options{TokenUses: 10}},
		{"policy covers", fakevault.Options{Folder: "elsewhere"}},
		{"policy covers", fakevault.Options{Deny: "destroy"}},
		{"policy covers", fakevault.Options{Deny: "metadata"}},
	} {
		fake, place := startVault(t, test.opts)
		place.Login = appRole
		_, err := place.Open(t.Context(), ReadWrite)
		text := fmt.Sprint(err)
		if !strings.Contains(text, test.want) || strings.Contains(text, "policy covers") != (test.want == "policy covers") {
			t.Errorf("%+v: got error %v, want %q and no other advice", test.opts, err, test.want)
		}
		expect.Equal(t, test.want+": secrets left", fake.Holding(""), 0)
	}
}

func TestVaultWhoseReadsLagHasNotBeenEmptied(t *testing.T) {
	t.Parallel()
	_, place := startVault(t, fakevault.Options{ReadLag: 500 * time.Millisecond})
	wantAbsent(t, openPlace(t, place), "name")
}

func TestVaultReadOnlyWritesNothing(t *testing.T) {
	fake, place := startVault(t, fakevault.Options{})
	if _, err := place.Open(t.Context(), ReadOnly); !errors.Is(err, ErrNotFound) || fake.Holding("") != 0 {
		t.Errorf("got error %v and %d secrets, want ErrNotFound and none", err, fake.Holding(""))
	}
}

func TestVaultFollowsAStandbysRedirect(t *testing.T) {
	_, active := startVault(t, fakevault.Options{})
	standby, place := startVault(t, fakevault.Options{})
	standby.SetOutage(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, active.Address+r.URL.Path, http.StatusTemporaryRedirect)
	}))
	expect.NoError(t, openPlace(t, place).Put(t.Context(), "name", []byte("value")))
	wantValue(t, openPlace(t, active), "name", "value")
}

func TestVaultIgnoresTheEnvironment(t *testing.T) {
	decoy := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("the decoy got %s", r.URL) }))
	defer decoy.Close()
	fake := fakevault.New(fakevault.Options{})
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Extra") != "" || r.Header.Get("X-Vault-Token") == "stray" {
			t.Errorf("%s has a header from the environment", r.URL)
		}
		fake.ServeHTTP(w, r)
	}))
	defer server.Close()
	ca := filepath.Join(t.TempDir(), "ca.pem")
	expect.NoError(t, os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	for name, value := range map[string]string{"ADDR": decoy.URL, "AGENT_ADDR": decoy.URL, "PROXY_ADDR": decoy.URL, "SKIP_VERIFY": "true", "CACERT": ca,
		"NAMESPACE": "other", "TOKEN": "stray", "WRAP_TTL": "5m", "HEADERS": `{"X-Extra":"1"}`} {
		t.Setenv("VAULT_"+name, value)
	}
	place := Vault{Address: server.URL, Mount: "secret", Path: "orglatch", Login: appRole}
	wantRefused(t, place, "set ca_file")
	place.CAFile = ca
	wantAbsent(t, openPlace(t, place), "name")
}
