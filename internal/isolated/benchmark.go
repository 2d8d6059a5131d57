package isolated

import (
	"os"
	"slices"
	"testing"
)

// EnterBenchmark is Enter for a benchmark. The inner run gets the same flags, and
// prints its figures itself.
func EnterBenchmark(b *testing.B, env ...string) bool {
	b.Helper()
	if Inside() {
		mustBeIsolated(b)
		return true
	}
	self, err := os.Executable()
	if err != nil {
		b.Fatal(err)
	}
	cmd := unshare(slices.Concat([]string{self}, os.Args[1:], []string{"-test.run=^$", "-test.bench=" + onlyTest(b.Name())})...)
	cmd.Env = slices.Concat(os.Environ(), env, []string{marker + "=1"})
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	if err := cmd.Run(); err != nil {
		b.Fatalf("the benchmark did not pass in its own network, for which it needs unshare and ip: %v", err)
	}
	return false
}
