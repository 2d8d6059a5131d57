// Package realvault runs HashiCorp Vault for tests. The program may call out by
// default, so a test must have entered a network of its own (package isolated). That
// is also why fixed ports do.
package realvault

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/isolated"
)

// Object is a JSON object.
type Object = map[string]any

// Server is a Vault, with the token that calls are made with.
type Server struct {
	URL, Token string
	// Kill ends the process.
	Kill func()
}

// Start runs a development server. It has a KV version 2 engine at secret/.
func Start(t *testing.T) Server {
	t.Helper()
	s := Server{URL: "http://127.0.0.1:8200", Token: "root-token-of-the-tests"}
	s.Kill = run(t, "server", "-dev", "-dev-no-store-token", "-dev-root-token-id="+s.Token)
	await(t, "the engine was ready", func() bool { return s.answers(t, "secret/config") })
	return s
}

// Call returns the status and the body of Vault's reply. The status is 0 if there is none.
func (s Server) Call(t *testing.T, method, route string, body Object) (status int, reply Object) {
	t.Helper()
	var content io.Reader
	if body != nil {
		encoded, err := json.Marshal(body)
		expect.NoError(t, err)
		content = bytes.NewReader(encoded)
	}
	request, err := http.NewRequestWithContext(t.Context(), method, s.URL+"/v1/"+route, content)
	expect.NoError(t, err)
	if s.Token != "" {
		request.Header.Set("X-Vault-Token", s.Token)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, nil
	}
	defer response.Body.Close()
	_ = json.NewDecoder(response.Body).Decode(&reply) // Many replies have no body.
	return response.StatusCode, reply
}

// Put makes a write that must succeed.
func (s Server) Put(t *testing.T, route string, body Object) Object {
	t.Helper()
	status, reply := s.Call(t, http.MethodPut, route, body)
	if status != http.StatusOK && status != http.StatusNoContent {
		t.Fatalf("PUT %s: status %d: %v", route, status, reply)
	}
	return reply
}

// MountKV2 enables a KV version 2 engine, and waits until it takes its settings.
func (s Server) MountKV2(t *testing.T, mount string, settings Object) {
	t.Helper()
	s.Put(t, "sys/mounts/"+mount, Object{"type": "kv", "options": Object{"version": "2"}})
	await(t, "the engine was ready", func() bool { return s.answers(t, mount+"/config") })
	if settings != nil {
		s.Put(t, mount+"/config", settings)
	}
}

func (s Server) answers(t *testing.T, route string) bool {
	status, _ := s.Call(t, http.MethodGet, route, nil)
	return status == http.StatusOK
}

// run starts the program, and returns a function that ends it. So does the test's end.
func run(t *testing.T, args ...string) (kill func()) {
	t.Helper()
	program, err := exec.LookPath("vault")
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatal("vault is missing; .ci/run installs it")
	} else if err != nil {
		t.Skip("vault is missing; .ci/run installs it")
	}
	cmd := isolated.Command(t, program, args...)
	// A database driver in the program would look for cloud metadata services.
	cmd.Env = append(cmd.Env, "SNOWFLAKE_DISABLE_PLATFORM_DETECTION=true")
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	expect.NoError(t, cmd.Start())
	kill = func() {
		_ = cmd.Process.Kill() // It may have ended already.
		_ = cmd.Wait()
	}
	t.Cleanup(func() {
		kill()
		if t.Failed() {
			t.Logf("the end of vault %s's output:\n%s", args[0], output.Bytes()[max(0, output.Len()-1500):])
		}
	})
	return kill
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.hcl")
	expect.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
