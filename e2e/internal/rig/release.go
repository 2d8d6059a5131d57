package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// Releases lists the commit of each release, oldest first. Today's code must keep
// working with the configs and the data of every one.
var Releases = []string{
	"d5db2f15c0cac19262f5598c458f00a65b6a2900",
}

var releaseBuilds sync.Map // of commit to func() error

// ReleaseBinary builds cmd/orglatch as it was at a commit, and returns its path.
// Source and binary stay in the user's cache directory: Go's build cache goes by
// path, so a temporary directory would compile and link the release at every run.
func ReleaseBinary(t testing.TB, commit string) string {
	t.Helper()
	err := run(Root(), "git", "cat-file", "-e", commit+"^{commit}")
	if err != nil {
		const why = "the git history lacks the release %.7s; use a full clone, or git fetch --unshallow: %v"
		if os.Getenv("CI") == "true" {
			t.Fatalf(why, commit, err)
		}
		t.Skipf(why, commit, err)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = binDir
	}
	dir := filepath.Join(cache, "orglatch-releases", commit)
	build, _ := releaseBuilds.LoadOrStore(commit, sync.OnceValue(func() error { return buildRelease(commit, dir) }))
	err = build.(func() error)()
	if err != nil {
		t.Fatalf("building the release %.7s in %s: %v", commit, dir, err)
	}
	return filepath.Join(dir, "orglatch")
}

func buildRelease(commit, dir string) error {
	if !exists(dir) {
		err := unpack(commit, dir)
		if err != nil {
			return err
		}
	}
	// A race in a release cannot be fixed any more, so the detector stays off.
	return run(dir, "go", "build", "-race=false", "-buildvcs=false", "-o", "orglatch", "./cmd/orglatch")
}

// unpack puts a commit's files in dir, all at once, since other test runs share it.
func unpack(commit, dir string) error {
	err := os.MkdirAll(filepath.Dir(dir), 0o700)
	if err != nil {
		return err
	}
	partial, err := os.MkdirTemp(filepath.Dir(dir), "partial-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(partial)
	err = run(Root(), "git", "archive", "--prefix=source/", "--output", filepath.Join(partial, "source.tar"), commit)
	if err != nil {
		return err
	}
	err = run(partial, "tar", "-xf", "source.tar")
	if err != nil {
		return err
	}
	err = os.Rename(filepath.Join(partial, "source"), dir)
	if exists(dir) {
		return nil // Even if another run was first.
	}
	return err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func run(dir, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, out)
	}
	return nil
}
