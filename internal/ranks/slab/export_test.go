package slab

import "testing"

// SetStreamLength makes streams go in smaller pieces until the test ends.
func SetStreamLength(t *testing.T, length int) {
	usual := streamLength
	streamLength = length
	t.Cleanup(func() { streamLength = usual })
}
