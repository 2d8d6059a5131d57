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
	builds sync.Map // of package path to func() error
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
	path := filepath.Join(binDir, filepath.Base(pkg))
	if isolated.Inside() && exists(path) {
		return path // The outer run has built it.
	}
	build, _ := builds.LoadOrStore(pkg, sync.OnceValue(func() error {
		touchSources()
		cmd := exec.Command("go", "build", raceFlag(), "-o", path, pkg)
		cmd.Dir = Root()
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%w\n%s", err, out)
		}
		return nil
	}))
	if err := build.(func() error)(); err != nil {
		t.Fatalf("building %s: %v", pkg, err)
	}
	return path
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
