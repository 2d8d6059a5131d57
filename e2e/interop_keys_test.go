package e2e

import (
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// Each request goes to the next of two replicas, so a replayed assertion meets both.
func TestInteropOAuth4WebAPIUsesItsKeyAndTheDeviceGrantOnTwoReplicas(t *testing.T) {
	needNode(t)
	var keys atomic.Value
	site := http.NewServeMux()
	site.HandleFunc("GET /client.json", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"client_id":"https://%s/client.json","jwks_uri":"https://%[1]s/keys","client_name":"Keyed",
			"token_endpoint_auth_method":"private_key_jwt","redirect_uris":["http://127.0.0.1/callback"],
			"grant_types":["authorization_code","refresh_token",%q]}`, r.Host, deviceGrantType)
	})
	site.HandleFunc("GET /keys", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, keys.Load()) })
	host := httptest.NewTLSServer(site)
	t.Cleanup(host.Close)
	publisher := rig.Serve(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		set, _ := io.ReadAll(r.Body)
		keys.Store(string(set))
	}))
	roots := t.TempDir() + "/roots.pem"
	if err := os.WriteFile(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: host.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	c := startCluster(t, rig.Options{Config: deviceConfig, Env: []string{"SSL_CERT_FILE=" + roots}})

	p := rig.Spawn(t, nodeCommand(t, "oauth4webapi-key.mjs", c.URL, host.URL+"/client.json", publisher.URL), nil)
	logOnFailure(t, p.Output)
	playBrowser(c.Stack, p.Output, p.Exited)
	allowPrintedDevice(c.Stack, p.Output, p.Exited)
	equal(t, "exit code", awaitExit(t, p), 0)
}
