package e2e

import (
	"encoding/json"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const keyOfMember = "allow org acme\nautomation_key ci member " + rig.Key + "\n"

// mirror is an Echo that shows the Host too, and redirects to ?to=, in which HOST is that Host.
func mirror(s *rig.Stack) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if to := r.URL.Query().Get("to"); to != "" {
			w.Header().Set("Location", strings.ReplaceAll(to, "HOST", r.Host))
			w.WriteHeader(http.StatusTemporaryRedirect)
			return
		}
		r.Header.Set("Seen-Host", r.Host)
		s.Echo.ServeHTTP(w, r)
	})
}

func TestToMapsPathsHostAndRedirects(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Upstream: mirror, Config: keyOfMember + `
		mcp /same {
			to {env.UPSTREAM}
		}
		mcp /moved {
			to http://{env.UPSTREAM}/v1/mcp
		}
		mcp /slash {
			to http://{$UPSTREAM}/mcp/
		}
		api /root {
			to http://{$UPSTREAM}/
		}
		mcp /plain
		public /moved/health /open`})
	for path, want := range map[string]string{
		"/same": "/same", "/same/a%2Fb?q=1": "/same/a%2Fb?q=1", "/moved": "/v1/mcp", "/moved/a%2Fb?q=1": "/v1/mcp/a%2Fb?q=1",
		"/slash": "/mcp/", "/slash/a": "/mcp/a", "/root": "/", "/root/a": "/a", "/moved/health": "/v1/mcp/health",
	} {
		seen := s.Get(path, rig.Key).Echoed()
		equal(t, path, []string{seen.URI, seen.Header.Get("X-Forwarded-Host")}, []string{want, s.Address})
		equal(t, "the Host is the upstream's", seen.Header.Get("Seen-Host") != s.Address, true)
	}
	for path, want := range map[string]string{
		"/same?to=http://HOST/same/":        s.URL + "/same/",
		"/moved?to=https://HOST/v1/mcp/?a":  s.URL + "/moved/?a",
		"/moved?to=/v1/mcp/a":               s.URL + "/moved/a",
		"/plain?to=http://HOST/plain/":      s.URL + "/plain/",
		"/open?to=http://HOST/open/":        s.URL + "/open/",
		"/moved?to=https://example.com/mcp": "https://example.com/mcp",
	} {
		equal(t, path, s.Get(path, rig.Key).Expect(307).Header.Get("Location"), want)
	}
	s.Get("/moved", "").Expect(401)
	s.OpenStream("/moved", rig.Key)
	equal(t, "a warning of /root/same", strings.Contains(s.Log.String(), "/root/same leads to /same"), true)
}

func TestToTakesReverseProxysOptions(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Upstream: mirror, Config: keyOfMember + `
		mcp /usual {
			to {$UPSTREAM}
		}
		mcp /own {
			to {$UPSTREAM} {
				header_up Host inner.example
				header_up Origin {header.Origin}
				header_up -Authorization
				header_up X-Api-Key its-own
				@teapot status 418
				handle_response @teapot {
					respond "no tea" 409
				}
			}
		}`})
	const origin = "http://localhost:6274"
	usual := s.Get("/usual", rig.Key, "Origin", origin)
	equal(t, "the Origin sent on, and allowed", []string{usual.Echoed().Header.Get("Origin"), usual.Header.Get("Access-Control-Allow-Origin")}, []string{"", origin})
	s.Get("/usual", rig.Key, "Origin", "https://example.com").Expect(403)

	h := s.Get("/own", rig.Key, "Origin", origin).Echoed().Header
	equal(t, "headers", []string{h.Get("Seen-Host"), h.Get("Origin"), h.Get("Authorization"), h.Get("X-Api-Key")}, []string{"inner.example", origin, "", "its-own"})
	equal(t, "a redirect to that Host", s.Get("/own?to=http://HOST/own/", rig.Key).Header.Get("Location"), s.URL+"/own/")
	s.Get("/own?status=418", rig.Key).Expect(409, "no tea")
	s.Reload()
	s.Get("/own", rig.Key).Echoed()
}

func TestToReachesSocketsAndTLSAndNamesWhatIsDown(t *testing.T) {
	t.Parallel()
	host := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = json.NewEncoder(w).Encode(r.Host + r.URL.Path)
	})
	secure := httptest.NewTLSServer(host)
	t.Cleanup(secure.Close)
	socket := rig.ShortTempDir(t) + "/up.sock"
	listener, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	local := &httptest.Server{Listener: listener, Config: &http.Server{Handler: host}}
	local.Start()
	t.Cleanup(local.Close)

	s := rig.Start(t, rig.Options{Config: keyOfMember + `
		mcp /socket {
			to unix/` + socket + `
		}
		mcp /tls {
			to ` + secure.URL + `/mcp {
				transport http {
					tls_insecure_skip_verify
				}
			}
		}
		mcp /untrusted {
			to ` + secure.URL + `/mcp
		}`})
	s.Get("/socket", rig.Key).Expect(200, `"localhost/socket"`)
	equal(t, "the Host and path", s.Get("/tls", rig.Key).Expect(200).Body, `"`+secure.Listener.Addr().String()+"/mcp\"\n")
	s.Get("/untrusted", rig.Key).Expect(502)
	s.Process.AwaitOutput(t, "certificate")

	local.Close()
	if down := s.Get("/socket", rig.Key).Expect(502, "gave no answer"); strings.Contains(down.Body, socket) {
		t.Errorf("the caller was told the address: %s", down.Body)
	}
	s.Process.AwaitOutput(t, `"upstream":"unix/`+socket)
}

func TestToServesSeveralServersToTheOfficialClient(t *testing.T) {
	t.Parallel()
	other := rig.Serve(t, sdkServer(mcp.StreamableHTTPOptions{JSONResponse: true}, "two")(nil))
	s := rig.Start(t, rig.Options{Upstream: sdkServer(mcp.StreamableHTTPOptions{}, "one"), Site: "respond 404",
		Config: "allow org acme\nmcp /one {\nto {$UPSTREAM}\n}\nmcp /two {\nto " + other.URL + "/\n}"})
	for _, name := range []string{"one", "two"} {
		if _, err := s.Connect("/"+name, "member", nil).CallTool(t.Context(), &mcp.CallToolParams{Name: name}); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
