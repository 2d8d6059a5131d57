package secrets

import (
	"errors"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	"github.com/Azure/azure-sdk-for-go/sdk/security/keyvault/azsecrets"
	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestAzure(t *testing.T) {
	runSuite(t, func(t *testing.T) opener {
		fake := startKeyVault(t)
		return func() Backend { return fake.open(t) }
	})
}

func TestRealAzure(t *testing.T) {
	place := Azure{os.Getenv("ORGLATCH_TEST_AZURE_URL")}
	if place.URL == "" {
		t.Skip(`ORGLATCH_TEST_AZURE_URL names a Key Vault to test against, as the user of "az login"`)
	}
	credential, err := azidentity.NewAzureCLICredential(nil)
	expect.NoError(t, err)
	runSuite(t, func(t *testing.T) opener {
		open := func() Backend {
			b, err := place.connect(t.Context(), credential, azsecrets.ClientOptions{})
			expect.NoError(t, err)
			return b
		}
		// A Key Vault has no folders, so every test gets the same place.
		expect.NoError(t, open().Delete(t.Context(), "name"))
		return open
	})
}

func TestAzureOutageIsNoAbsence(t *testing.T) {
	runOutages(t, func(t *testing.T) (Backend, func(http.Handler)) {
		fake := startKeyVault(t)
		return fake.open(t), fake.setOutage
	})
}

func TestAzureSurvivesAMalformedChallenge(t *testing.T) {
	fake := startKeyVault(t)
	b := fake.open(t)
	fake.setOutage(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("WWW-Authenticate", `Bearer authorization="nonsense", resource="https://vault.azure.net"`)
		w.WriteHeader(http.StatusUnauthorized)
	}))
	wantOutageOfAll(t, b)
	if _, err := fake.connect(t.Context()); err == nil || !strings.Contains(err.Error(), "Check the URL") {
		t.Errorf("got error %v at the start, want advice", err)
	}
	fake.setOutage(nil)
	wantAbsent(t, b, "name")
}

func TestAzureDisablesOldVersions(t *testing.T) {
	fake := startKeyVault(t)
	b, ctx := fake.open(t), t.Context()
	wantReadable := func(want ...string) {
		t.Helper()
		var got []string
		fake.with(func() {
			for _, version := range fake.secrets["name"] {
				if version.Attributes.Enabled {
					got = append(got, version.Value)
				}
			}
		})
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("readable versions (-want +got):\n%s", diff)
		}
	}
	expect.NoError(t, errors.Join(b.Put(ctx, "name", []byte("1")), b.Put(ctx, "name", []byte("2")), b.Put(ctx, "name", []byte("3"))))
	wantReadable("3")
	fake.with(func() { fake.secrets["name"][1].Attributes.Enabled = true }) // As a write that was cut short leaves it.
	expect.NoError(t, b.Delete(ctx, "name"))
	wantReadable("erased")
}

func TestAzureRecoversANameThatAnOperatorDeleted(t *testing.T) {
	fake := startKeyVault(t)
	b := fake.open(t)
	expect.NoError(t, b.Put(t.Context(), "name", []byte("old")))
	fake.with(func() { fake.deleted["name"] = time.Time{} })
	wantAbsent(t, b, "name")
	expect.NoError(t, b.Put(t.Context(), "name", []byte("new")))
	wantValue(t, b, "name", "new")
}

func TestAzureDisabledSecretIsAnOutageUntilItIsReplaced(t *testing.T) {
	fake := startKeyVault(t)
	b := fake.open(t)
	expect.NoError(t, b.Put(t.Context(), "name", []byte("old")))
	fake.with(func() { fake.secrets["name"][0].Attributes.Enabled = false })
	wantOutage(t, (&Store{Backend: b}).Get(t.Context(), "name", new(string)), "enable it")
	expect.NoError(t, b.Put(t.Context(), "name", []byte("new")))
	wantValue(t, b, "name", "new")
}
