package rig

import (
	"testing"

	"github.com/orglatch/orglatch/internal/isolated"
)

// binariesVariable hands the directory of the built binaries to an isolated test.
const binariesVariable = "ORGLATCH_TEST_BINARIES"

// Isolate is isolated.Enter for a test that runs the gateway. It first builds that,
// and any other main packages, since there is no network to fetch modules inside.
func Isolate(t *testing.T, packages ...string) bool {
	t.Helper()
	for _, pkg := range append([]string{"./cmd/orglatch"}, packages...) {
		Binary(t, pkg)
	}
	return isolated.Enter(t, binariesVariable+"="+binDir)
}
