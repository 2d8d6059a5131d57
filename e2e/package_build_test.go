package e2e

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/isolated"
)

// nativeDeb has GoReleaser build this machine's .deb, unless ORGLATCH_TEST_DEB names one.
func nativeDeb(t *testing.T) string {
	t.Helper()
	if path := os.Getenv("ORGLATCH_TEST_DEB"); path != "" {
		return path
	}
	dir := t.TempDir()
	cmd := isolated.Command(t, installed(t, "goreleaser"), "release", "--snapshot", "--skip=archive", "--config", writeNativeConfig(t, dir))
	cmd.Dir = rig.Root()
	// GoReleaser reads the commit only where there is a remote. It does not call it.
	cmd.Env = append(cmd.Env, "GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=remote.origin.url", "GIT_CONFIG_VALUE_0=https://"+modulePath,
		"PATH="+os.Getenv("PATH"), "GOPROXY=off", "GOTOOLCHAIN=local")
	for _, name := range []string{"GOCACHE", "GOMODCACHE", "GOFLAGS", "CGO_ENABLED"} {
		value, err := inRoot(nil, "go", "env", name)
		expect.NoError(t, err)
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	out, err := cmd.CombinedOutput()
	if err != nil || strings.Contains(string(out), "DEPRECATED") {
		t.Fatalf("goreleaser: %v\n%s", err, out)
	}
	debs, _ := filepath.Glob(filepath.Join(dir, "dist", "*.deb"))
	if len(debs) != 1 {
		t.Fatalf("goreleaser made %v:\n%s", debs, out)
	}
	return debs[0]
}

// writeNativeConfig narrows .goreleaser.yaml to one package. It drops the compiler's
// flags too, since any but those of the other tests would compile all of Caddy again.
func writeNativeConfig(t *testing.T, dir string) string {
	var config map[string]any
	expect.NoError(t, yaml.Unmarshal([]byte(projectFile(t, ".goreleaser.yaml")), &config))
	first := func(list string) map[string]any { return config[list].([]any)[0].(map[string]any) }
	build, pkg := first("builds"), first("nfpms")
	build["goos"], build["goarch"] = []string{"linux"}, []string{runtime.GOARCH}
	for _, key := range []string{"env", "flags", "overrides"} {
		delete(build, key)
	}
	pkg["formats"], pkg["deb"] = []string{"deb"}, map[string]string{"compression": "none"}
	config["dist"] = filepath.Join(dir, "dist")

	text, err := yaml.Marshal(config)
	expect.NoError(t, err)
	path := filepath.Join(dir, "goreleaser.yaml")
	expect.NoError(t, os.WriteFile(path, text, 0o600))
	return path
}
