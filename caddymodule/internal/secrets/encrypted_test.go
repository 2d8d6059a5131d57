package secrets

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/internal/expect"
)

const testKey = "0123456789abcdef0123456789abcdef"

func TestEncryptedFile(t *testing.T) {
	runSuite(t, func(t *testing.T) opener {
		place := Directory{filepath.Join(t.TempDir(), "new"), testKey}
		return func() Backend { return openPlace(t, place) }
	})
}

func TestAddingAKeyEncryptsWhatIsThere(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	old := &Store{Backend: openFile(t, dir)}
	expect.NoError(t, errors.Join(old.Put(ctx, "name", sensitive), os.WriteFile(filepath.Join(dir, "notes"), []byte("not ours"), 0o600)))
	before := contents(t, dir)
	for _, mode := range []Mode{ReadOnly, ReadWrite, ReadWrite} {
		b, err := Directory{dir, testKey}.Open(ctx, mode)
		expect.NoError(t, err)
		wantValue(t, b, "name", before["name"])
		if mode == ReadOnly {
			wantContents(t, dir, before)
		}
	}
	if after := contents(t, dir); strings.Contains(after["name"], sensitive) || after["notes"] != "not ours" {
		t.Errorf("the files are %q", after)
	}
	wantOutageOfAll(t, old.Backend)
}

func TestWrongOrMissingKeyChangesNothing(t *testing.T) {
	dir := t.TempDir()
	expect.NoError(t, openPlace(t, Directory{dir, testKey}).Put(t.Context(), "name", []byte(sensitive)))
	// As an encryption that was cut short leaves it.
	expect.NoError(t, os.WriteFile(filepath.Join(dir, "a-plain-one"), []byte(`{"version":1,"value":1}`), 0o600))
	before := contents(t, dir)
	wantRefused(t, Directory{dir, sensitive + testKey}, "set the key that it was written with")
	wantRefused(t, Directory{Path: dir}, "add encryption_key")
	wantContents(t, dir, before)

	expect.NoError(t, os.Remove(filepath.Join(dir, keyCheckName)))
	wantRefused(t, Directory{dir, sensitive + testKey}, "set the key that it was written with")
	wantOutage(t, (&Store{Backend: openFile(t, dir)}).Get(t.Context(), "name", new(string)), "add encryption_key")
}

func TestEncryptedFileThatWasChangedIsAnOutage(t *testing.T) {
	dir := t.TempDir()
	s := &Store{Backend: openPlace(t, Directory{dir, testKey})}
	expect.NoError(t, errors.Join(s.Put(t.Context(), "name", sensitive), s.Put(t.Context(), "other", sensitive)))
	files := contents(t, dir)
	flipped := []byte(files["name"])
	flipped[len(flipped)-20] ^= 1
	for _, test := range []struct{ content, advice string }{
		{files["other"], "backup"},
		{string(flipped), "backup"},
		{files["name"][:len(encryptedHeader)+3], "backup"},
		{"", "backup"},
		{string(bytes.Replace(flipped, []byte("v1"), []byte("v2"), 1)), "run a newer orglatch"},
		{`{"version":1,"value":"planted"}`, "not encrypted"},
	} {
		expect.NoError(t, os.WriteFile(filepath.Join(dir, "name"), []byte(test.content), 0o600))
		wantOutage(t, s.Get(t.Context(), "name", new(string)), test.advice)
	}
}

func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	expect.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		expect.NoError(t, err)
		files[entry.Name()] = string(content)
	}
	return files
}

func wantContents(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	if diff := cmp.Diff(want, contents(t, dir)); diff != "" {
		t.Errorf("files (-want +got):\n%s", diff)
	}
}
