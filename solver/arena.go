package solver

import (
	"fmt"
	"runtime"
	"unsafe"
)

// arena is a Worker's one array. It lies outside Go's heap where the system
// allows: the collector would double a heap of snapshots before it ran, and
// pages that a shot never touches cost nothing.
type arena struct {
	mapping []byte
	cleanup runtime.Cleanup
}

// hugePage is the alignment that lets the system back the array with large
// pages. A fault for every small one costs more than the stencil.
const hugePage = 2 << 20

// reserve returns size values of arbitrary content.
func (a *arena) reserve(size int) ([]float32, error) {
	if bytes := 4*size + hugePage; bytes > len(a.mapping) {
		a.release()
		mapping, err := mapMemory(roundUp(bytes, hugePage))
		if err != nil {
			return nil, fmt.Errorf("reserving %d MiB for a shot: %w; set a memory budget", bytes>>20, err)
		}
		a.mapping, a.cleanup = mapping, runtime.AddCleanup(a, unmapMemory, mapping)
	}
	skip := -uintptr(unsafe.Pointer(&a.mapping[0])) % hugePage
	return unsafe.Slice((*float32)(unsafe.Pointer(&a.mapping[skip])), size), nil
}

func (a *arena) release() {
	if a.mapping != nil {
		a.cleanup.Stop()
		unmapMemory(a.mapping)
		a.mapping = nil
	}
}
