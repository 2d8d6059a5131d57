package main

import (
	"fmt"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestTheCollectorsRoomHasAFloorAndNeverMultipliesALargeHeap(t *testing.T) {
	for megabytes, want := range map[uint64]int{0: 800, 4: 800, 8: 400, 16: 400, 32: 200, 64: 100, 1000: 100} {
		expect.Equal(t, fmt.Sprint(megabytes, " MB"), gcPercent(megabytes<<20), want)
	}
}
