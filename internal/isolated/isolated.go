// Package isolated runs a test in a network namespace that has only loopback. It is
// for tests that start a vendor's program, which may call out by default.
package isolated

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// marker is the variable that tells a test binary that Enter started it.
const marker = "ORGLATCH_TEST_ISOLATED"

// Inside reports whether this process is one that Enter started.
func Inside() bool { return os.Getenv(marker) != "" }

// Enter runs the calling test again, in a process with a network of its own and
// with env added to its environment. There it returns true. Here it takes over that
// run's result and returns false, so a test begins:
//
//	if !isolated.Enter(t) {
//		return
//	}
func Enter(t *testing.T, env ...string) bool {
	t.Helper()
	if Inside() {
		mustBeIsolated(t)
		return true
	}
	out, err := unshare("true").CombinedOutput()
	if err != nil {
		const why = "this test needs unshare, ip and the right to make a network namespace: %v\n%s"
		if os.Getenv("CI") == "true" {
			t.Fatalf(why, err, out)
		}
		t.Skipf(why, err, out)
	}
	rerun(t, env)
	return false
}

// Command returns a command with an empty home and no variable but HOME. It ends the
// test unless Enter has returned true.
func Command(t testing.TB, program string, args ...string) *exec.Cmd {
	t.Helper()
	mustBeIsolated(t)
	cmd := exec.Command(program, args...)
	cmd.Dir = t.TempDir()
	cmd.Env = []string{"HOME=" + cmd.Dir}
	return cmd
}

func rerun(t *testing.T, env []string) {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	args := []string{self, "-test.v", "-test.run=" + onlyTest(t.Name())}
	deadline, limited := t.Deadline()
	if limited {
		// The inner run must time out first, to show where it hangs.
		args = append(args, fmt.Sprint("-test.timeout=", time.Until(deadline)*9/10))
	}
	cmd := unshare(args...)
	cmd.Env = slices.Concat(os.Environ(), env, []string{marker + "=1"})
	raw, err := cmd.CombinedOutput()
	out := string(raw)
	switch {
	case err == nil && strings.Contains(out, "--- SKIP: "+t.Name()+" ("):
		t.Skip(out)
	case err == nil && strings.Contains(out, "--- PASS: "+t.Name()+" ("):
		t.Log(out)
	default:
		t.Fatalf("the test did not pass in its own network (%v):\n%s", err, out)
	}
}

// onlyTest returns the pattern for -test.run that matches one test and its subtests.
func onlyTest(name string) string {
	return "^" + strings.ReplaceAll(regexp.QuoteMeta(name), "/", "$/^") + "$"
}

// unshare returns a command that runs in a new network, with loopback up.
func unshare(command ...string) *exec.Cmd {
	flags := []string{"--net"}
	if os.Geteuid() != 0 {
		flags = append(flags, "--map-root-user")
	}
	const script = `PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"`
	return exec.Command("unshare", slices.Concat(flags, []string{"sh", "-c", script, "sh"}, command)...)
}

// mustBeIsolated looks at the interfaces too, since anybody can set the variable.
func mustBeIsolated(t testing.TB) {
	t.Helper()
	if !Inside() {
		t.Fatal("this must run in a network of its own: begin the test with isolated.Enter")
	}
	interfaces, err := net.Interfaces()
	if err != nil {
		t.Fatal(err)
	}
	for _, each := range interfaces {
		// Some kernels put tunnel devices in every namespace, but leave them down.
		if each.Flags&net.FlagLoopback == 0 && each.Flags&net.FlagUp != 0 {
			t.Fatalf("%s is set, but the interface %s is up: unset it", marker, each.Name)
		}
	}
}
