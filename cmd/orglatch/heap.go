package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Go collects garbage whenever the heap has doubled. A proxy keeps little and allocates
// much, so that is dozens of times a second, and a fifth of its time. These bound the
// room that this binary leaves instead. A fixed GOGC would multiply a large heap too.
const (
	leastRoom = 32 << 20
	mostRoom  = 64 << 20
)

// gcPercent returns the GOGC for a heap of which that many bytes are in use.
func gcPercent(live uint64) int {
	live = max(live, 4<<20) // Go takes a smaller heap for one of this size.
	room := min(max(4*live, leastRoom), mostRoom)
	return int(max(100, 100*room/live))
}

// tuneCollector leaves the collector alone if the operator has set it.
func tuneCollector() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		retune(struct{}{})
	}
}

// retune runs after each collection, which frees the object that it is tied to.
func retune(struct{}) {
	marked := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}, {Name: "/gc/scan/globals:bytes"}}
	metrics.Read(marked)
	var live uint64
	for _, sample := range marked {
		live += sample.Value.Uint64()
	}
	debug.SetGCPercent(gcPercent(live))
	runtime.AddCleanup(new(*byte), retune, struct{}{})
}
