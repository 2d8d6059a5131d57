package doctor

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
)

func TestTheUpstreamIsAskedAsItsProxyWouldAskIt(t *testing.T) {
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost || r.URL.Path != "/inner" || r.Header.Get("X-Key") != "k" {
			t.Errorf("the upstream got %s %s with the key %q", r.Method, r.URL.Path, r.Header.Get("X-Key"))
		}
		w.WriteHeader(http.StatusOK)
	}))
	defer upstream.Close()
	sites, err := config.Sites(fmt.Appendf(nil, `{"apps":{"http":{"servers":{"srv0":{"routes":[{"handle":[
		{"handler":"orglatch","issuer":"https://mcp.example.com","github":{"client_id":"id","client_secret":"x"},
			"allow":{"orgs":["acme"]},"mcp":[{"path":"/mcp"}]},
		{"handler":"reverse_proxy","upstreams":[{"dial":%q}],
			"rewrite":{"method":"DELETE","uri":"/inner"},"headers":{"request":{"set":{"X-Key":["k"]}}}}]}]}}}}}`, upstream.Listener.Addr()))
	if err != nil {
		t.Fatal(err)
	}
	plan, err := sites[0].Compile()
	if err != nil {
		t.Fatal(err)
	}
	var report Report
	checkUpstreams(t.Context(), plan, sites[0], parse(t, "https://mcp.example.com/mcp"), &report)
	expect(t, &report, "", "answers at /inner")
}
