package survey

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
)

// members lists the traces of one gather by their place in builder.traces.
type members = []int32

// sorted returns every trace, ordered by compare and then as in the files.
func (b *builder) sorted(compare func(p, q *trace) int) members {
	order := make(members, len(b.traces))
	for i := range order {
		order[i] = int32(i)
	}
	b.sort(order, compare)
	return order
}

func (b *builder) sort(order members, compare func(p, q *trace) int) {
	slices.SortFunc(order, func(i, j int32) int {
		return cmp.Or(compare(&b.traces[i], &b.traces[j]), cmp.Compare(i, j))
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
func (b *builder) split(whole members, compare func(p, q *trace) int) []members {
	b.sort(whole, compare)
	return runs(whole, func(i, j int32) bool { return compare(&b.traces[i], &b.traces[j]) == 0 })
}

func (b *builder) splitAll(compare func(p, q *trace) int) []members {
	return b.split(b.sorted(func(_, _ *trace) int { return 0 }), compare)
}

func comparePoints(p, q grid.Point) int { return slices.Compare(p[:], q[:]) }

func byRecord(p, q *trace) int   { return cmp.Compare(p.record, q.record) }
func byFile(p, q *trace) int     { return cmp.Compare(p.file, q.file) }
func byChannel(p, q *trace) int  { return cmp.Compare(p.channel, q.channel) }
func bySource(p, q *trace) int   { return comparePoints(p.source, q.source) }
func byReceiver(p, q *trace) int { return comparePoints(p.receiver, q.receiver) }

// boxes returns the extent of a gather's sources and of its receivers.
func (b *builder) boxes(group members) (sources, receivers box) {
	for _, i := range group {
		sources.add(b.traces[i].source)
		receivers.add(b.traces[i].receiver)
	}
	return sources, receivers
}

// tolerance is how far the source of one shot may seem to move through rounding
// or navigation noise, given how far its receivers spread.
func (b *builder) tolerance(spread box) float64 {
	tolerance := min(0.002*spread.size(), 5)
	if b.derived { // Offset headers are whole metres.
		tolerance = max(tolerance, min(0.02*spread.size(), 1.5))
	}
	return tolerance
}

// swapIfReciprocal exchanges sources and receivers where the job asks for it,
// or where each record or file is plainly the gather of one receiver.
func (b *builder) swapIfReciprocal() bool {
	swap := b.Reciprocal != nil && *b.Reciprocal
	if b.Reciprocal == nil && b.GroupBy == "" {
		allCommonReceiver := func(groups []members) bool {
			return !slices.ContainsFunc(groups, func(group members) bool {
				sources, receivers := b.boxes(group)
				return sources.size() == 0 || receivers.size() > b.tolerance(sources)
			})
		}
		swap = allCommonReceiver(b.splitAll(byFile)) || allCommonReceiver(b.splitAll(byRecord))
		if swap {
			b.warn("these are receiver gathers, so sources and receivers change places by reciprocity ([data] reciprocal = false keeps them)")
		}
	}
	if swap {
		for i := range b.traces {
			t := &b.traces[i]
			t.source, t.receiver = t.receiver, t.source
		}
	}
	return swap
}

// group sorts the traces into shots, and reports whether record numbers count those.
func (b *builder) group(reciprocal bool) (groups []members, recordsAreShots bool) {
	switch {
	case b.GroupBy == "record":
		return b.splitAll(byRecord), !reciprocal
	case b.GroupBy == "file":
		return b.splitAll(byFile), !reciprocal
	case b.GroupBy == "source":
		return b.splitAll(bySource), false
	}
	for _, record := range b.splitAll(byRecord) {
		for _, group := range b.splitMovingSource(record) {
			groups = append(groups, b.splitRepeats(group)...)
		}
	}
	// Record numbers may count traces, midpoints or, in receiver gathers, shots.
	// Then they break up what belongs together and leave a trace or so in each part.
	if reciprocal || 2*len(groups) > len(b.traces) {
		if bySources := b.splitAll(bySource); len(bySources) < len(groups) {
			return bySources, false
		}
	}
	return groups, !reciprocal
}

// splitMovingSource cuts a record whose traces have different sources.
func (b *builder) splitMovingSource(record members) []members {
	sources, receivers := b.boxes(record)
	if sources.size() <= b.tolerance(receivers) {
		return []members{record}
	}
	b.sort(record, bySource)
	// The receivers of many shots spread wide, so only rounding is forgiven here.
	var rounding float64
	if b.derived {
		rounding = min(b.tolerance(receivers), 1.5)
	}
	return runs(record, func(i, j int32) bool { return distance(b.traces[i].source, b.traces[j].source) <= rounding })
}

// splitRepeats tells a shot that was fired again, into another file, from one
// whose channels are divided among files.
func (b *builder) splitRepeats(group members) []members {
	if !slices.ContainsFunc(group, func(i int32) bool { return b.traces[i].file != b.traces[group[0]].file }) {
		return []members{group}
	}
	if len(b.split(group, byReceiver)) < len(group) {
		return b.split(group, byFile)
	}
	return []members{group}
}

// checkGroups refuses traces that are not gathers at all. It works on map
// positions, where a crooked line cannot make two receivers seem one.
func (b *builder) checkGroups(groups []members) error {
	var moving, doubled, standing int
	var movement float64
	for _, group := range groups {
		sources, receivers := b.boxes(group)
		if sources.size() > b.tolerance(receivers) {
			moving, movement = moving+1, max(movement, sources.size())
		}
		if len(group) > 1 && receivers.size() == 0 {
			standing++
		} else if len(b.split(group, byReceiver)) < len(group) {
			doubled++
		}
	}
	switch {
	case standing == len(groups):
		return fault.Input("%s: all the traces of a shot have one receiver position; %s", b.name(), geometryCure)
	case len(b.traces) > 1 && !b.any(func(t *trace) bool { return t.mapOffset() != 0 }) && len(groups) == len(b.traces):
		return fault.Input("%s: every trace has its own source, at zero offset, as in a stacked section or a model; if these are shot gathers, %s", b.name(), geometryCure)
	}
	if moving > 0 {
		b.warn("the source moves by up to %.4g m within %d of the shots; each is put at its mean position", movement, moving)
	}
	if doubled+standing > 0 {
		b.warn("%d of the shots have more than one trace at a receiver position; if they mix components or repeated shots, set [data] trace_codes or group_by",
			doubled+standing)
	}
	return nil
}

// assemble turns groups of traces into the survey's shots and their index.
// The result does not depend on the order of the traces in the files.
func (b *builder) assemble(s *Survey, groups []members, recordsAreShots bool) error {
	shots := make([]assembledShot, len(groups))
	var repeated *trace
	for i, group := range groups {
		shot, places, err := b.makeShot(group, s.Frame.ThreeD)
		if err != nil {
			return err
		}
		first := b.traces[group[0]]
		record, file := first.record, first.file
		for _, k := range group {
			t := &b.traces[k]
			record, file = min(record, t.record), min(file, t.file)
			if shot.ChannelsByPosition && t.channel != first.channel && repeated == nil {
				repeated = t
			}
		}
		shot.Record = int(record)
		shots[i] = assembledShot{shot, places, file}
	}
	if repeated != nil && recordsAreShots {
		b.warn("channel numbers repeat within a shot, first in record %d, so there the channels are numbered from 1 along the receivers; "+
			"picks and kill go by those numbers", repeated.record)
	}
	s.index.ByPosition = b.number(shots, recordsAreShots)
	b.doubtCopies(shots)
	for _, shot := range shots {
		s.Shots, s.index.Places = append(s.Shots, shot.Shot), append(s.index.Places, shot.places)
	}
	return nil
}

func (b *builder) makeShot(group members, threeD bool) (Shot, []place, error) {
	numbered := len(b.split(group, byChannel)) == len(group)
	var lines []int
	if threeD {
		group, lines = b.alongLines(group)
	} else {
		b.sort(group, func(p, q *trace) int { return cmp.Or(byReceiver(p, q), byChannel(p, q)) })
	}
	first := &b.traces[group[0]]
	shot := Shot{
		Source:             first.source,
		Receivers:          make([]grid.Point, len(group)),
		Lines:              lines,
		Channels:           make([]int, len(group)),
		ChannelsByPosition: !numbered,
		Axis:               gather.Axis{Start: first.delay, Interval: b.files[first.file].Interval},
	}
	for k, i := range group {
		t := &b.traces[i]
		if interval := b.files[t.file].Interval; interval != shot.Axis.Interval {
			return Shot{}, nil, fault.Input(`%s and %s belong to one shot but are sampled at %g and %g s; set [data] group_by = "file" to make them separate shots`,
				b.where(first), b.where(t), shot.Axis.Interval, interval)
		}
		shot.Receivers[k], shot.Channels[k] = t.receiver, k+1
		if numbered {
			shot.Channels[k] = int(t.channel)
		}
		// The mean is taken about the first, so that a source that stands still is exact.
		for axis := range shot.Source {
			shot.Source[axis] += (t.source[axis] - first.source[axis]) / float64(len(group))
		}
		shot.Axis.Start = min(shot.Axis.Start, t.delay)
	}
	places := make([]place, len(group))
	for k, i := range group {
		t := &b.traces[i]
		late := (t.delay - shot.Axis.Start) / shot.Axis.Interval
		if late > maxLateness*float64(t.samples) {
			return Shot{}, nil, fault.Input("%s: its recording delay is %g s and another trace of the shot has %g s; if the delay headers hold something else, set [data] delay",
				b.where(t), t.delay, shot.Axis.Start)
		}
		places[k] = place{t.file, t.number, float32(math.Round(late*1000) / 1000)}
		shot.Axis.Samples = max(shot.Axis.Samples, int(places[k].Late)+int(t.samples))
	}
	return shot, places, nil
}

// alongLines puts the traces of a 3D gather in the order of its lines, and numbers those.
func (b *builder) alongLines(group members) (members, []int) {
	// In a receiver gather it may be the records that count the shots.
	b.sort(group, func(p, q *trace) int { return cmp.Or(byRecord(p, q), byChannel(p, q), byReceiver(p, q)) })
	order, lines := findLines(b.receivers(group))
	return permuted(group, order), lines
}

func (b *builder) receivers(group members) []grid.Point {
	receivers := make([]grid.Point, len(group))
	for k, i := range group {
		receivers[k] = b.traces[i].receiver
	}
	return receivers
}

// maxLateness is how many trace lengths the delays within a shot may differ by,
// as they do in data stored in reduced time.
const maxLateness = 10
