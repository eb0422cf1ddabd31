package machine

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The heap is a few large arrays with no pointers, so collecting it often is cheap.
// Garbage may reach a quarter of a small heap and a twentieth of a large one.
const (
	smallHeapPercent, largeHeapPercent = 25, 5
	// ampleGarbage is enough that a collection costs little beside the work that made it.
	ampleGarbage = 32 << 20
)

// Garbage is how many dead bytes the collector lets pile up beside so many live
// ones, once PaceCollector has been called.
func Garbage(live int64) int64 {
	return min(live*smallHeapPercent/100, max(live*largeHeapPercent/100, ampleGarbage))
}

// PaceCollector keeps the garbage of this process within Garbage from now on.
func PaceCollector() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := int64(smallHeapPercent)
	if bytes := int64(live[0].Value.Uint64()); bytes > ampleGarbage {
		percent = max(100*Garbage(bytes)/bytes, largeHeapPercent)
	}
	debug.SetGCPercent(int(percent))
	// The next collection frees this object, and so brings the next adjustment.
	runtime.AddCleanup(new(*byte), func(struct{}) { PaceCollector() }, struct{}{})
}

// Reclaim frees the dead arrays before one of that many bytes is made, so that it can
// take their place. The collector alone would start only after it had been made.
func Reclaim(bytes int) {
	if bytes > ampleGarbage/4 {
		runtime.GC()
	}
}
