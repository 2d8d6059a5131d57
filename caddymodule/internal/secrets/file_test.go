package secrets

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestFile(t *testing.T) {
	runSuite(t, func(t *testing.T) opener {
		dir := t.TempDir()
		return func() Backend { return openFile(t, dir) }
	})
}

func TestFilesArePrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no file modes")
	}
	lax := t.TempDir()
	expect.NoError(t, os.Chmod(lax, 0o755))
	expect.NoError(t, os.WriteFile(filepath.Join(lax, "kind--name"), []byte("restored"), 0o644))
	for _, dir := range []string{filepath.Join(t.TempDir(), "new", "secrets"), lax} {
		expect.NoError(t, openFile(t, dir).Put(t.Context(), "kind--name", []byte("value")))
		for path, want := range map[string]fs.FileMode{dir: 0o700, filepath.Join(dir, "kind--name"): 0o600} {
			info, err := os.Stat(path)
			expect.NoError(t, err)
			if got := info.Mode().Perm(); got != want {
				t.Errorf("%s has mode %o, want %o", path, got, want)
			}
		}
	}
}

func TestFailedWriteLeavesNoCopy(t *testing.T) {
	dir := t.TempDir()
	expect.NoError(t, os.Mkdir(filepath.Join(dir, "name"), 0o700))
	wantOutage(t, (&Store{Backend: openFile(t, dir)}).Put(t.Context(), "name", sensitive), "put name")
	wantFiles(t, dir, "name")
}

func TestOpenRemovesWhatACrashLeft(t *testing.T) {
	dir := t.TempDir()
	for name, age := range map[string]time.Duration{".partial-crashed": time.Hour, ".partial-under-way": 0, "name": time.Hour} {
		path := filepath.Join(dir, name)
		expect.NoError(t, os.WriteFile(path, []byte(sensitive), 0o600))
		expect.NoError(t, os.Chtimes(path, time.Time{}, time.Now().Add(-age)))
	}
	openFile(t, dir)
	wantFiles(t, dir, ".partial-under-way", "name")
}

func TestAMissingOrUnmountedDirectoryIsAnOutageNotAnAbsence(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "volume")
	s := &Store{Backend: openFile(t, dir)}
	expect.NoError(t, os.Rename(dir, dir+".away"))
	wantOutage(t, s.Get(t.Context(), "name", new(string)), "get name")
	wantOutage(t, s.Put(t.Context(), "name", sensitive), "put name")
	expect.NoError(t, os.Mkdir(dir, 0o700))
	wantOutage(t, s.Get(t.Context(), "name", new(string)), "get name")
}

func openFile(t *testing.T, dir string) Backend {
	t.Helper()
	b, err := Directory{Path: dir}.Open(t.Context(), ReadWrite)
	expect.NoError(t, err)
	t.Cleanup(func() { _ = b.Close() })
	return b
}

func wantFiles(t *testing.T, dir string, want ...string) {
	t.Helper()
	got, err := fs.Glob(os.DirFS(dir), "*")
	expect.NoError(t, err)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("files (-want +got):\n%s", diff)
	}
}
