package secrets

import (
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

type fileBackend struct{ dir string }

// OpenFile returns a Backend with one file per secret in dir, which it creates
// and makes private.
func OpenFile(dir string) (Backend, error) {
	if err := makePrivate(dir); err != nil {
		return nil, fmt.Errorf("preparing the secrets directory, which the gateway's user must own: %w", err)
	}
	// A crash can leave half a write behind, with a token in it. A young one may
	// be another replica's work in progress.
	partials, _ := fs.Glob(os.DirFS(dir), partialPattern)
	for _, name := range partials {
		if info, err := os.Stat(filepath.Join(dir, name)); err == nil && time.Since(info.ModTime()) > time.Minute {
			_ = os.Remove(filepath.Join(dir, name))
		}
	}
	return fileBackend{dir}, nil
}

// makePrivate leaves the mode of a directory that others use too, such as a home.
// The files are private either way.
func makePrivate(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	entries, err := os.ReadDir(dir)
	if err != nil || slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		return !strings.Contains(entry.Name(), "--") && !strings.HasPrefix(entry.Name(), ".")
	}) {
		return err
	}
	return os.Chmod(dir, 0o700)
}

func (f fileBackend) Get(_ context.Context, name string) ([]byte, error) {
	value, err := os.ReadFile(filepath.Join(f.dir, name))
	if errors.Is(err, fs.ErrNotExist) {
		// A volume that has gone away is an outage, not everybody's sign-out.
		if _, err := os.Stat(f.dir); err != nil {
			return nil, err
		}
		return nil, ErrNotFound
	}
	return value, err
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
	if err := os.Rename(file.Name(), filepath.Join(f.dir, name)); err != nil {
		return err
	}
	return f.syncDir()
}

func (f fileBackend) Delete(_ context.Context, name string) error {
	if err := os.Remove(filepath.Join(f.dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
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
