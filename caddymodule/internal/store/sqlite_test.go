package store

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func newSQLite(t *testing.T) Options { return Options{SQLite: filepath.Join(t.TempDir(), "state.db")} }

func TestSQLite(t *testing.T) { runSuite(t, newSQLite) }

func TestSQLiteFilesArePrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no file modes")
	}
	// The name also has the characters that mean something in a DSN.
	dir := filepath.Join(t.TempDir(), "new 100%?#")
	s := openStore(t, Options{SQLite: filepath.Join(dir, "state.db")})
	expect.NoError(t, s.RevokeToken(t.Context(), "jti", in(time.Hour)))
	for name, want := range map[string]fs.FileMode{".": 0o700, "state.db": 0o600, "state.db-wal": 0o600, "state.db-shm": 0o600} {
		info, err := os.Stat(filepath.Join(dir, name))
		expect.NoError(t, err)
		equal(t, "the mode of "+name, info.Mode().Perm(), want)
	}
}

func TestDamagedSQLiteFileIsRefusedAndUntouched(t *testing.T) {
	source := newSQLite(t)
	expect.NoError(t, openStore(t, source).Close())
	good, err := os.ReadFile(source.SQLite)
	expect.NoError(t, err)
	const page = 4096
	overwritten := bytes.Clone(good)
	copy(overwritten[len(good)-page:], bytes.Repeat([]byte{0xff}, page))

	for name, damaged := range map[string][]byte{
		"not a database":     []byte(strings.Repeat("some other file\n", 100)),
		"cut short":          good[:len(good)/2],
		"a page overwritten": overwritten,
	} {
		t.Run(name, func(t *testing.T) {
			opts := newSQLite(t)
			expect.NoError(t, os.WriteFile(opts.SQLite, damaged, 0o600))
			if _, err := Open(t.Context(), opts); err == nil || !strings.Contains(err.Error(), opts.SQLite) || !strings.Contains(err.Error(), "backup") {
				t.Errorf("got error %v, want the file's name and what to do", err)
			}
			after, err := os.ReadFile(opts.SQLite)
			expect.NoError(t, err)
			equal(t, "the file is as it was", bytes.Equal(after, damaged), true)
		})
	}
}
