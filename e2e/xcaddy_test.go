package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const modulePath = "github.com/orglatch/orglatch"

// inRoot runs a tool in the module's directory, and returns its standard output.
func inRoot(env []string, tool string, args ...string) (string, error) {
	var complaints bytes.Buffer
	cmd := exec.Command(tool, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = rig.Root(), append(os.Environ(), env...), &complaints
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, &complaints)
	}
	return strings.TrimSpace(string(out)), nil
}

func runXcaddy(output string) error {
	version, err := inRoot(nil, "go", "list", "-m", "-f", "{{.Version}}", "github.com/caddyserver/caddy/v2")
	if err != nil {
		return err
	}
	cgo, err := inRoot(nil, "go", "env", "CGO_ENABLED")
	if err != nil {
		return err
	}
	// xcaddy's own defaults, no cgo and -trimpath, would miss the whole build cache.
	env := []string{"CGO_ENABLED=" + cgo, "XCADDY_GO_BUILD_FLAGS=-ldflags=-s"}
	// Without a version, Go asks the module proxy for one even of a local directory.
	_, err = inRoot(env, "xcaddy", "build", version, "--with", modulePath+"@v0.0.0=.", "--output", output)
	return err
}

var xcaddyBuild struct {
	sync.Once
	err error
}

// customCaddy builds a Caddy as the Dockerfile does, once per run, and returns its path.
func customCaddy(t *testing.T) string {
	t.Helper()
	if _, err := exec.LookPath("xcaddy"); err != nil {
		rig.Missing(t, "xcaddy")
	}
	// Beside the rig's binaries it outlives this test, and is removed with them.
	path := filepath.Join(filepath.Dir(rig.Binary(t, "./cmd/orglatch")), "caddy")
	xcaddyBuild.Do(func() { xcaddyBuild.err = runXcaddy(path) })
	if xcaddyBuild.err != nil {
		t.Fatal(xcaddyBuild.err)
	}
	return path
}

func TestXcaddyBuildRunsTheMinimalCaddyfileAndHasTheCommands(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Binary: customCaddy(t), Config: "allow org acme\nmcp /mcp\n"})
	s.Post("/mcp", "", call("read")).Expect(401)
	c, tokens := s.SignIn("member")
	equal(t, "the caller", s.Post("/mcp", tokens.Access, call("read")).Echoed().Header.Get("X-Forwarded-User"), "member")
	contains(t, "the grants", command(s, "orglatch", "grants", "list"), "member:1001", c.ID)

	printed := command(s, "orglatch", "key", "new", "ci", "member")
	key := regexp.MustCompile(`olk_\S+`).FindString(printed)
	s.Remember(key)
	s.Config += regexp.MustCompile(`automation_key .*`).FindString(printed)
	s.Reload()
	equal(t, "the key's name", s.Post("/mcp", key, call("read")).Echoed().Header.Get("X-Forwarded-Client"), "ci")
}

func TestXcaddyBuildHoldsNoStandInAndNoReferenceApplication(t *testing.T) {
	t.Parallel()
	// The binary with the demo shows that the search can find them.
	for binary, want := range map[string]bool{customCaddy(t): false, rig.Binary(t, "./cmd/orglatch"): true} {
		code, err := os.ReadFile(binary)
		if err != nil {
			t.Fatal(err)
		}
		for _, pkg := range []string{"fakegithub", "api", "mcp", "web"} {
			equal(t, filepath.Base(binary)+" holds "+pkg, bytes.Contains(code, []byte(modulePath+"/upstream/"+pkg+".")), want)
		}
	}
}

func TestGoInstallGivesBothCommands(t *testing.T) {
	t.Parallel()
	// "go install <package>@<version>" refuses a module with either directive.
	var mod struct{ Replace, Exclude []any }
	text, err := inRoot(nil, "go", "mod", "edit", "-json")
	if err == nil {
		err = json.Unmarshal([]byte(text), &mod)
	}
	if err != nil || len(mod.Replace)+len(mod.Exclude) > 0 {
		t.Errorf("go.mod must have no replace or exclude: %+v, %v", mod, err)
	}

	rig.Binary(t, "./cmd/orglatch") // So that Caddy is not compiled twice at once.
	dir := t.TempDir()
	if _, err := inRoot([]string{"GOBIN=" + dir}, "go", "install", "./cmd/orglatch", "./cmd/agentweaver"); err != nil {
		t.Fatal(err)
	}
	for name, subcommand := range map[string]string{"orglatch": "demo", "agentweaver": "fake-github"} {
		out, err := rig.Command(dir, filepath.Join(dir, name), "--help").CombinedOutput()
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
		contains(t, name+"'s help", string(out), subcommand)
	}
}
