package rays

import "math"

// front is a binary heap of nodes, the earliest first. An entry is the bits of a
// time, which sort as the time does, and then the node.
type front []uint64

func (f *front) reset() { *f = (*f)[:0] }

func (f *front) push(time float32, node int) {
	entry := uint64(math.Float32bits(time))<<32 | uint64(node)
	heap := append(*f, entry)
	at := len(heap) - 1
	for ; at > 0 && heap[(at-1)/2] > entry; at = (at - 1) / 2 {
		heap[at] = heap[(at-1)/2]
	}
	heap[at], *f = entry, heap
}

func (f *front) pop() (time float32, node int) {
	heap := *f
	first, last := heap[0], heap[len(heap)-1]
	at := 0
	for child := 1; child < len(heap)-1; child = 2*at + 1 {
		if heap[child+1] < heap[child] {
			child++
		}
		if heap[child] >= last {
			break
		}
		heap[at], at = heap[child], child
	}
	heap[at], *f = last, heap[:len(heap)-1]
	return math.Float32frombits(uint32(first >> 32)), int(uint32(first))
}
