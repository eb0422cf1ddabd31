package eikonal

type arrival struct {
	time float64
	node int32
}

// A queue is a binary heap of arrivals. container/heap would allocate for each.
type queue []arrival

func (q *queue) push(a arrival) {
	*q = append(*q, a)
	heap, i := *q, len(*q)-1
	for ; i > 0 && heap[(i-1)/2].time > a.time; i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = a
}

// pop removes the earliest arrival.
func (q *queue) pop() arrival {
	heap := *q
	earliest, last := heap[0], heap[len(heap)-1]
	*q = heap[:len(heap)-1]
	i := 0
	for child := 1; child < len(*q); i, child = child, 2*child+1 {
		if child+1 < len(*q) && heap[child+1].time < heap[child].time {
			child++
		}
		if heap[child].time >= last.time {
			break
		}
		heap[i] = heap[child]
	}
	heap[i] = last
	return earliest
}
