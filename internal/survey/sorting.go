package survey

import (
	"cmp"
	"iter"
	"slices"

	"skipless/internal/grid"
)

// members lists the traces of one gather by their place in traceList.traces.
type members = []int32

// sorted returns every trace, ordered by compare and then as in the files.
func (l *traceList) sorted(compare func(p, q *trace) int) members {
	order := make(members, len(l.traces))
	for i := range order {
		order[i] = int32(i)
	}
	l.sort(order, compare)
	return order
}

func (l *traceList) sort(order members, compare func(p, q *trace) int) {
	slices.SortFunc(order, func(i, j int32) int {
		return cmp.Or(compare(&l.traces[i], &l.traces[j]), cmp.Compare(i, j))
	})
}

// runs cuts order wherever a trace is not the same as the first of its run.
func runs(order members, same func(first, next int32) bool) (cut []members) {
	for len(order) > 0 {
		length := 1
		for length < len(order) && same(order[0], order[length]) {
			length++
		}
		cut, order = append(cut, order[:length]), order[length:]
	}
	return cut
}

// split cuts a gather into the parts whose traces compare equal.
func (l *traceList) split(whole members, compare func(p, q *trace) int) []members {
	l.sort(whole, compare)
	return runs(whole, func(i, j int32) bool { return compare(&l.traces[i], &l.traces[j]) == 0 })
}

func (l *traceList) splitAll(compare func(p, q *trace) int) []members {
	return l.split(l.sorted(func(_, _ *trace) int { return 0 }), compare)
}

// recordRuns yields each run of traces that have one file and record number.
func (l *traceList) recordRuns() iter.Seq[[]trace] {
	return func(yield func([]trace) bool) {
		for rest := l.traces; len(rest) > 0; {
			length := 1
			for length < len(rest) && rest[length].file == rest[0].file && rest[length].record == rest[0].record {
				length++
			}
			if !yield(rest[:length]) {
				return
			}
			rest = rest[length:]
		}
	}
}

func comparePoints(p, q grid.Point) int { return slices.Compare(p[:], q[:]) }

func byRecord(p, q *trace) int   { return cmp.Compare(p.record, q.record) }
func byFile(p, q *trace) int     { return cmp.Compare(p.file, q.file) }
func byChannel(p, q *trace) int  { return cmp.Compare(p.channel, q.channel) }
func bySource(p, q *trace) int   { return comparePoints(p.source, q.source) }
func byReceiver(p, q *trace) int { return comparePoints(p.receiver, q.receiver) }

// boxes returns the extent of a gather's sources and of its receivers.
func (l *traceList) boxes(group members) (sources, receivers box) {
	for _, i := range group {
		sources.add(l.traces[i].source)
		receivers.add(l.traces[i].receiver)
	}
	return sources, receivers
}

func (l *traceList) receivers(group members) []grid.Point {
	receivers := make([]grid.Point, len(group))
	for k, i := range group {
		receivers[k] = l.traces[i].receiver
	}
	return receivers
}

// alongLines puts the traces of a 3D gather in the order of its lines, and numbers those.
func (l *traceList) alongLines(group members) (members, []int) {
	// In a receiver gather it may be the records that count the shots.
	l.sort(group, func(p, q *trace) int { return cmp.Or(byRecord(p, q), byChannel(p, q), byReceiver(p, q)) })
	order, lines := findLines(l.receivers(group))
	return permuted(group, order), lines
}
