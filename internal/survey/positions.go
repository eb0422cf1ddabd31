package survey

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/grid"
)

const geometryCure = "give the positions in a table with [data] geometry = \"table.csv\", " +
	"or say where the headers keep them with [data] header_bytes = { source_x = 73, receiver_x = 81 }"

// completePositions derives from the offset headers whichever of the source
// and receiver positions the headers leave out.
func completePositions(l *traceList) error {
	hasSource := l.table.has("source_x") || l.any(func(t *trace) bool { return onMap(t.source) })
	hasReceiver := l.table.has("receiver_x") || l.any(func(t *trace) bool { return onMap(t.receiver) })
	hasOffset := l.any(func(t *trace) bool { return t.offset != 0 })
	together := !l.any(func(t *trace) bool { return t.mapOffset() != 0 })
	switch {
	case !hasOffset && together:
		// A single trace, or a survey in one borehole, needs no spread on the map.
		if !hasSource && !hasReceiver && !l.any(func(t *trace) bool { return t.receiver != l.traces[0].receiver }) {
			return fault.Input("%s has no geometry: its source and receiver coordinates and its offsets are all zero; %s", l.name(), geometryCure)
		}
	case !hasOffset && !hasReceiver && (l.Reciprocal == nil || !*l.Reciprocal):
		return fault.Input("%s has no receiver coordinates and no offsets, like stacked data; if it holds shot gathers, %s", l.name(), geometryCure)
	case !hasOffset, hasSource && hasReceiver && !together, l.offsetsAgree((*trace).mapOffset) && !together:
	case !hasSource && !hasReceiver:
		signOffsets(l)
		return placeByOffsets(l)
	case together:
		placeAlongLine(l, "midpoints", func(t *trace) (grid.Point, float64) { return t.source, 0.5 })
	case hasSource:
		placeAlongLine(l, "source positions", func(t *trace) (grid.Point, float64) { return t.source, 0 })
	default:
		placeAlongLine(l, "receiver positions", func(t *trace) (grid.Point, float64) { return t.receiver, 1 })
	}
	return nil
}

// placeAlongLine sets both ends of each trace from one known position, which
// lies the given fraction of the way from the source to the receiver.
func placeAlongLine(l *traceList, what string, known func(*trace) (position grid.Point, fraction float64)) {
	signOffsets(l)
	line := fitLine(func(visit func(grid.Point)) {
		for i := range l.traces {
			position, _ := known(&l.traces[i])
			visit(position)
		}
	})
	length := Frame{Line: &line}.length()
	direction := []float64{grid.X: (line[1][0] - line[0][0]) / length, grid.Y: (line[1][1] - line[0][1]) / length}
	for i := range l.traces {
		t := &l.traces[i]
		position, fraction := known(t)
		for axis, part := range direction {
			t.source[axis] = position[axis] - fraction*t.offset*part
			t.receiver[axis] = position[axis] + (1-fraction)*t.offset*part
		}
	}
	l.derived = true
	if !l.table.has("offset") {
		l.warn("the headers give only %s and offsets; a positive offset is taken to put the receiver at an azimuth of %.0f° from the source "+
			"([data] offset_scalar = -1 turns that round)", what, Azimuth(line))
	}
}

// placeByOffsets lays out gathers whose headers give nothing but offsets. The
// common source, or receiver, of the first gather is at x = 0.
func placeByOffsets(l *traceList) error {
	// Gathers are told apart by record number or, failing that, by file.
	number := func(t *trace) float64 { return float64(t.record) }
	if !l.any(func(t *trace) bool { return t.record != l.traces[0].record }) {
		number = func(t *trace) float64 { return float64(t.file) }
	}
	lowest, highest := math.Inf(1), math.Inf(-1)
	for i := range l.traces {
		lowest, highest = min(lowest, number(&l.traces[i])), max(highest, number(&l.traces[i]))
	}
	if highest > lowest && l.ShotSpacing == nil {
		return fault.Input("%s: the headers give offsets but no coordinates, so nothing says how far apart the gathers are; "+
			"set [data] shot_spacing to the metres from one record to the next, or give each record's source_x in a table with [data] geometry", l.name())
	}
	for i := range l.traces {
		t := &l.traces[i]
		var x float64
		if l.ShotSpacing != nil {
			x = (number(t) - lowest) * *l.ShotSpacing
		}
		t.source[grid.X], t.receiver[grid.X] = x, x+t.offset
		if l.Reciprocal != nil && *l.Reciprocal {
			t.source[grid.X], t.receiver[grid.X] = x-t.offset, x
		}
	}
	l.derived = true
	if l.Reciprocal == nil && l.ShotSpacing == nil {
		l.warn("the headers give only offsets, so the source is put at x = 0; if this is a receiver gather, set [data] reciprocal = true")
	}
	return nil
}

// signOffsets gives a sign to the offsets of split spreads that were written
// without one, and so fall to the source and rise again.
func signOffsets(l *traceList) {
	if l.any(func(t *trace) bool { return t.offset < 0 }) {
		return
	}
	gatherOf := func(i int32) [2]int32 { return [2]int32{l.traces[i].file, l.traces[i].record} }
	order := l.sorted(func(p, q *trace) int {
		return cmp.Or(cmp.Compare(p.file, q.file), cmp.Compare(p.record, q.record), cmp.Compare(p.channel, q.channel))
	})
	signed := false
	for _, members := range runs(order, func(i, j int32) bool { return gatherOf(i) == gatherOf(j) }) {
		offset := func(k int) float64 { return l.traces[members[k]].offset }
		byOffset := func(i, j int32) int { return cmp.Compare(l.traces[i].offset, l.traces[j].offset) }
		turn := slices.Index(members, slices.MinFunc(members, byOffset))
		falls := slices.IsSortedFunc(members[:turn+1], func(i, j int32) int { return byOffset(j, i) })
		if turn == 0 || turn == len(members)-1 || !falls || !slices.IsSortedFunc(members[turn:], byOffset) {
			continue
		}
		// The nearest receiver is on the side of the farther of its neighbours.
		if offset(turn-1) >= offset(turn+1) && offset(turn) != 0 {
			turn++
		}
		for _, i := range members[:turn] {
			l.traces[i].offset *= -1
		}
		signed = true
	}
	if signed {
		l.warn("offsets have no sign but fall and rise along the spread; those of the low channels are taken as negative")
	}
}
