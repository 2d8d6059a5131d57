package secrets

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

const partialPattern = ".partial-*"

type fileBackend struct {
	dir string
	// opened is the directory that was there at the start.
	opened fs.FileInfo
}

func (f fileBackend) path(name string) string { return filepath.Join(f.dir, name) }

// prepare creates the directory and makes it private.
func (f fileBackend) prepare() error {
	if err := makePrivate(f.dir); err != nil {
		return fmt.Errorf("preparing the secrets directory, which the gateway's user must own: %w", err)
	}
	// A crash can leave half a write behind, with a token in it. A young one may
	// be another replica's work in progress.
	partials, _ := fs.Glob(os.DirFS(f.dir), partialPattern)
	for _, name := range partials {
		info, err := os.Stat(f.path(name))
		if err == nil && time.Since(info.ModTime()) > time.Minute {
			_ = os.Remove(f.path(name))
		}
	}
	return nil
}

// makePrivate leaves the mode of a directory that others use too, such as a home.
// The files are private either way.
func makePrivate(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(entries, isForeign) {
		return nil
	}
	return os.Chmod(dir, 0o700)
}

// isForeign is true for what is neither hidden nor a secret, whose names all hold "--".
func isForeign(entry fs.DirEntry) bool {
	return !strings.Contains(entry.Name(), "--") && !strings.HasPrefix(entry.Name(), ".")
}

func (f fileBackend) Get(_ context.Context, name string) ([]byte, error) {
	value, err := os.ReadFile(f.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, cmp.Or(f.checkVolume(), ErrNotFound)
	}
	return value, err
}

// checkVolume fails if the directory is gone, or has become an empty mount point.
// A lost volume is then an outage, and not everybody's sign-out.
func (f fileBackend) checkVolume() error {
	info, err := os.Stat(f.dir)
	if err != nil || os.SameFile(info, f.opened) {
		return err
	}
	entries, err := os.ReadDir(f.dir)
	if err == nil && len(entries) == 0 {
		return fmt.Errorf("an empty directory has taken the place of %s: mount or restore it", f.dir)
	}
	return err
}

func (f fileBackend) Put(_ context.Context, name string, value []byte) error {
	file, err := os.CreateTemp(f.dir, partialPattern) // Mode 0600.
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(value)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), f.path(name)); err != nil {
		return err
	}
	return f.syncDir()
}

func (f fileBackend) Delete(_ context.Context, name string) error {
	err := os.Remove(f.path(name))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return f.syncDir()
}

func (fileBackend) Close() error { return nil }

// syncDir makes a rename or removal durable. Windows cannot sync a directory.
func (f fileBackend) syncDir() error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(f.dir)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
