package secrets

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/security/keyvault/azsecrets"

	"github.com/orglatch/orglatch/internal/expect"
)

// stubCredential takes the place of the default chain, which would call out.
type stubCredential struct{}

func (stubCredential) GetToken(_ context.Context, opts policy.TokenRequestOptions) (azcore.AccessToken, error) {
	return azcore.AccessToken{Token: opts.TenantID + " " + opts.Scopes[0], ExpiresOn: time.Now().Add(time.Hour)}, nil
}

// fakeKeyVault has Key Vault's challenge, versions, paging and soft delete.
type fakeKeyVault struct {
	server *httptest.Server

	mu      sync.Mutex // guards the fields below
	secrets map[string][]*keyVaultVersion
	// deleted has the soft-deleted names, with when their recovery ends, if begun.
	deleted map[string]time.Time
	clock   int64
	outage  http.Handler
	// readOnly is the state after a regional failover. The status of its refusals is a guess.
	readOnly bool
}

type keyVaultVersion struct {
	ID          string `json:"id"`
	Value       string `json:"value,omitempty"`
	ContentType string `json:"contentType,omitempty"`
	Attributes  struct {
		Enabled bool  `json:"enabled"`
		Created int64 `json:"created"`
	} `json:"attributes"`
}

func startKeyVault(t *testing.T) *fakeKeyVault {
	f := &fakeKeyVault{secrets: map[string][]*keyVaultVersion{}, deleted: map[string]time.Time{}, clock: time.Now().Unix()}
	f.server = httptest.NewTLSServer(f)
	t.Cleanup(f.server.Close)
	return f
}

func (f *fakeKeyVault) connect(ctx context.Context) (Backend, error) {
	return Azure{f.server.URL}.connect(ctx, stubCredential{}, azsecrets.ClientOptions{
		ClientOptions: azcore.ClientOptions{Transport: f.server.Client()}, DisableChallengeResourceVerification: true})
}

func (f *fakeKeyVault) open(t *testing.T) Backend {
	b, err := f.connect(t.Context())
	expect.NoError(t, err)
	return b
}

func (f *fakeKeyVault) with(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
}

func (f *fakeKeyVault) setOutage(h http.Handler) { f.with(func() { f.outage = h }) }

func (f *fakeKeyVault) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var outage http.Handler
	if f.with(func() { outage = f.outage }); outage != nil {
		outage.ServeHTTP(w, r)
		return
	}
	if r.Header.Get("Authorization") != "Bearer tenant https://vault.azure.net/.default" {
		w.Header().Set("WWW-Authenticate", `Bearer authorization="https://login.example/tenant", resource="https://vault.azure.net"`)
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	var sent keyVaultVersion
	_ = json.NewDecoder(r.Body).Decode(&sent) // Most requests have no body.
	f.with(func() {
		status, reply := f.answer(r, sent)
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(reply)
	})
}

func keyVaultError(status int, code, inner string) (int, any) {
	return status, map[string]any{"error": map[string]any{"code": code, "message": code, "innererror": map[string]string{"code": inner}}}
}

func (f *fakeKeyVault) answer(r *http.Request, sent keyVaultVersion) (int, any) {
	parts := strings.Split(r.URL.Path+"/", "/")
	name, rest := parts[2], parts[3]
	versions := f.secrets[name]
	recovered, deleted := f.deleted[name]
	if deleted && !recovered.IsZero() && time.Now().After(recovered) {
		delete(f.deleted, name)
		deleted = false
	}
	switch {
	case f.readOnly && r.Method != http.MethodGet:
		return keyVaultError(http.StatusServiceUnavailable, "ServiceUnavailable", "")
	case deleted && parts[1] == "deletedsecrets" && rest == "recover":
		f.deleted[name] = time.Now().Add(400 * time.Millisecond)
		return http.StatusOK, keyVaultVersion{ID: versions[len(versions)-1].ID}
	case deleted && r.Method == http.MethodPut:
		return keyVaultError(http.StatusConflict, "Conflict", "ObjectIsDeletedButRecoverable")
	case r.Method == http.MethodPut:
		f.clock++
		sent.ID = fmt.Sprintf("%s/secrets/%s/%032x", f.server.URL, name, len(versions))
		sent.Attributes.Enabled, sent.Attributes.Created = true, f.clock
		f.secrets[name] = append(versions, &sent)
		return http.StatusOK, sent
	case deleted || len(versions) == 0:
		return keyVaultError(http.StatusNotFound, "SecretNotFound", "")
	case r.Method == http.MethodPatch:
		i, _ := strconv.ParseInt(rest, 16, 0)
		versions[i].Attributes.Enabled = sent.Attributes.Enabled
		return http.StatusOK, keyVaultVersion{ID: versions[i].ID, Attributes: versions[i].Attributes}
	case rest == "versions":
		// A page may be of any length, so each has one.
		i, _ := strconv.Atoi(r.URL.Query().Get("skip"))
		page := map[string]any{"value": []keyVaultVersion{{ID: versions[i].ID, Attributes: versions[i].Attributes}}, "nextLink": nil}
		if i+1 < len(versions) {
			page["nextLink"] = fmt.Sprintf("%s%s?skip=%d", f.server.URL, r.URL.Path, i+1)
		}
		return http.StatusOK, page
	case !versions[len(versions)-1].Attributes.Enabled:
		return keyVaultError(http.StatusForbidden, "Forbidden", "SecretDisabled")
	}
	return http.StatusOK, versions[len(versions)-1]
}
