package rig

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"github.com/orglatch/orglatch/internal/isolated"
)

// Root returns the module's directory.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

var (
	binDir string
	builds sync.Map // of a binary's name to func() error
)

// Main runs a package's tests, and removes the binaries that they built.
func Main(m *testing.M) {
	if isolated.Inside() && os.Getenv(binariesVariable) != "" {
		binDir = os.Getenv(binariesVariable)
		m.Run()
		return
	}
	var err error
	if binDir, err = os.MkdirTemp("", "orglatch-e2e-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(binDir)
	m.Run()
}

// Binary builds a main package, once per test run, and returns its path.
func Binary(t testing.TB, pkg string) string {
	t.Helper()
	return build(t, filepath.Base(pkg), nil, raceFlag(), pkg)
}

func build(t testing.TB, name string, env []string, args ...string) string {
	t.Helper()
	path := filepath.Join(binDir, name)
	if isolated.Inside() && exists(path) {
		return path // The outer run has built it.
	}
	once, _ := builds.LoadOrStore(name, sync.OnceValue(func() error {
		touchSources()
		cmd := exec.Command("go", append([]string{"build", "-o", path}, args...)...)
		cmd.Dir, cmd.Env = Root(), append(os.Environ(), env...)
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%w\n%s", err, out)
		}
		return nil
	}))
	if err := once.(func() error)(); err != nil {
		t.Fatalf("building %s: %v", name, err)
	}
	return path
}

// OptimizedBinary builds the gateway with its profile, as a release is built.
func OptimizedBinary(t testing.TB) string {
	t.Helper()
	return build(t, "orglatch-optimized", []string{"CGO_ENABLED=0"}, "-trimpath", "-pgo=cmd/orglatch/release.pgo", "./cmd/orglatch")
}

// raceFlag gives the binaries the race detector when the tests have it.
func raceFlag() string {
	info, ok := debug.ReadBuildInfo()
	return fmt.Sprint("-race=", ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}))
}

// touchSources makes go test's cache depend on the code that the binaries are
// built from, which the tests do not import.
func touchSources() {
	_ = filepath.WalkDir(Root(), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && (entry.Name() == ".git" || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		_, _ = os.Stat(path)
		return err
	})
}
