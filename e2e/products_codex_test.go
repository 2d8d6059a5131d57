package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const codexClientID = "https://chatgpt.com/oauth/codex/client.json"

func TestProductCodexStaysSignedInOnTheReadmeConfig(t *testing.T) {
	if !isolateProduct(t) {
		return
	}
	s := prepareReadme(t, productTokenLife)
	runReadme(t, s, standInForCodexDocument(t, s)...)
	d := newDesktop(t, s)

	add := d.start(productPath(".bin/codex"), "mcp", "add", "acme", "--url", s.URL+"/mcp")
	d.signIn(add)
	d.finish(add)
	contains(t, "the gateway's log", s.Log.String(), `"client":"`+codexClientID+`"`)

	codex := startCodex(t, d)
	var started struct{ Thread struct{ ID string } }
	err := json.Unmarshal(codex.result(codex.request("thread/start", `{}`)), &started)
	if err != nil {
		t.Fatal(err)
	}
	params := fmt.Sprintf(`{"threadId":%q,"server":"acme","tool":"whoami","arguments":{}}`, started.Thread.ID)
	outliveToken(t, d, func(n int) (results []string) {
		var ids []int
		for range n {
			ids = append(ids, codex.request("mcpServer/tool/call", params))
		}
		for _, id := range ids {
			results = append(results, string(codex.result(id)))
		}
		return results
	})
}

// standInForCodexDocument serves Codex's metadata document on this network's loopback, where a
// gateway whose issuer is on loopback may fetch it. The gateway must run under the returned
// wrapper, which gives it alone a hosts file with the vendor's name.
func standInForCodexDocument(t *testing.T, s *rig.Stack) (wrapper []string) {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{DNSNames: []string{"chatgpt.com"}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:443")
	if err != nil {
		t.Fatal(err)
	}
	host := &httptest.Server{
		Listener: listener,
		TLS:      &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}}},
		Config: &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `{"client_id":%q,"client_name":"Codex","redirect_uris":["http://127.0.0.1/callback"],"token_endpoint_auth_method":"none"}`, codexClientID)
		})},
	}
	host.StartTLS()
	t.Cleanup(host.Close)

	roots := s.WriteFile("roots.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	s.Env = append(s.Env, "SSL_CERT_FILE="+roots)
	hosts := s.WriteFile("hosts", "127.0.0.1 localhost chatgpt.com\n")
	return []string{"unshare", "--mount", "sh", "-c", `mount --bind "$0" /etc/hosts && exec "$@"`, hosts}
}

// codexServer is `codex app-server`, which calls a tool with no model and no account. It
// speaks JSON-RPC, one message a line.
type codexServer struct {
	t       *testing.T
	process *rig.Process
	input   io.Writer
	lastID  int
}

func startCodex(t *testing.T, d *desktop) *codexServer {
	t.Helper()
	cmd := d.command(productPath(".bin/codex"), "app-server")
	input, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	c := &codexServer{t: t, process: rig.Spawn(t, cmd, nil), input: input}
	logOnFailure(t, c.process.Output)
	// The command is a wrapper. It passes this signal on, whereas a kill would leave Codex running.
	t.Cleanup(func() { c.process.Stop(syscall.SIGTERM) })
	c.result(c.request("initialize", `{"clientInfo":{"name":"e2e","version":"1"}}`))
	fmt.Fprintln(input, `{"method":"initialized"}`)
	return c
}

// request sends a request without waiting, and returns its ID.
func (c *codexServer) request(method, params string) int {
	c.lastID++
	fmt.Fprintf(c.input, `{"id":%d,"method":%q,"params":%s}`+"\n", c.lastID, method, params)
	return c.lastID
}

// result waits for the answer to a request, which must not be an error.
func (c *codexServer) result(id int) json.RawMessage {
	c.t.Helper()
	var answer struct {
		ID            int
		Result, Error json.RawMessage
	}
	c.process.Await(c.t, "Codex answered", func() bool {
		for line := range strings.Lines(c.process.Output.String()) {
			err := json.Unmarshal([]byte(line), &answer)
			if err == nil && answer.ID == id {
				return true
			}
			answer.Result, answer.Error = nil, nil
		}
		return false
	})
	if answer.Result == nil {
		c.t.Fatalf("Codex answered %s", answer.Error)
	}
	return answer.Result
}
