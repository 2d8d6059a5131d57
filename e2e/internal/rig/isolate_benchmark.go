package rig

import (
	"testing"

	"github.com/orglatch/orglatch/internal/isolated"
)

// IsolateBenchmark is Isolate for a benchmark.
func IsolateBenchmark(b *testing.B, packages ...string) bool {
	b.Helper()
	Binary(b, "./cmd/orglatch")
	for _, pkg := range packages {
		Binary(b, pkg)
	}
	return isolated.EnterBenchmark(b, binariesVariable+"="+binDir)
}
