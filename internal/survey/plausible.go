package survey

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/segy"
)

const (
	// fastestWave and slowestWave bound the P waves of the crust and of soil, m/s.
	fastestWave = 8500
	slowestWave = 100
	// deepestShotHole is the depth in metres beyond which a source must be in a well.
	deepestShotHole = 300
	// longestDelay, in seconds, is longer than any record.
	longestDelay = 1e6
)

func (b *builder) checkFinite() error {
	wild := b.first(func(t *trace) bool {
		return !isFinite(t.source) || !isFinite(t.receiver) || !isFinite(grid.Point{t.offset, t.burial, t.receiverBurial}) || !(math.Abs(t.delay) < longestDelay)
	})
	if wild != nil {
		return fault.Input("%s: its position or delay is not a usable number; check [data] header_bytes and the scalars", b.where(wild))
	}
	return nil
}

// checkPlausible calls out geometry that no crew could have shot. A job that
// states the doubted value itself is believed, and only warned.
func (b *builder) checkPlausible() error {
	if err := cmp.Or(b.checkFinite(), b.checkElevations()); err != nil {
		return err
	}
	var receivers box
	var longest float64
	for i := range b.traces {
		receivers.add(b.traces[i].receiver)
		longest = max(longest, b.traces[i].mapOffset())
	}
	if err := b.checkBurial(receivers, longest); err != nil {
		return err
	}
	if err := b.checkReach(receivers); err != nil {
		return err
	}
	b.doubtOffsets()
	if interval := b.files[0].Interval; longest > 0 && receivers.size() > 0 && max(longest, receivers.size()) < slowestWave*interval {
		b.warn("the whole spread is %.3g m long, which any wave crosses within one sample; check [data] coordinate_scalar and units", receivers.size())
	}
	b.doubtDelays()
	b.doubtHeights()
	b.doubtWaterDepths()
	return nil
}

// doubtOffsets compares the coordinates with the offset headers.
func (b *builder) doubtOffsets() {
	switch ratio := b.offsetRatio(); {
	case ratio == 0 || b.table.has("receiver_x"):
	case math.Abs(ratio-1) <= offsetSlack || b.offsetsAgree((*trace).mapOffset):
		b.doubtStrayOffsets()
	default:
		b.warn("the coordinates give offsets %.4g times those in the offset headers; the coordinates are used "+
			"([data] coordinate_scalar and units change them)", ratio)
	}
}

func isFinite(p grid.Point) bool {
	return math.Abs(p[grid.X])+math.Abs(p[grid.Y])+math.Abs(p[grid.Z]) < 1e15
}

func (b *builder) checkBurial(receivers box, longest float64) error {
	if b.SourceBurial != nil || b.ElevationScalar != nil || b.HeaderBytes.SourceDepth != "" {
		return nil
	}
	deep := b.first(func(t *trace) bool {
		beyond := max(t.source[grid.Z]-receivers.high[grid.Z], receivers.low[grid.Z]-t.source[grid.Z])
		return math.Abs(t.burial) > deepestShotHole && beyond > longest
	})
	if deep == nil {
		return nil
	}
	return fault.Input("%s: the source depth header puts the source %.0f m below the ground, under a spread with offsets of only %.0f m; "+
		"set [data] source_burial to its depth below the ground (0 on the surface), or elevation_scalar if the header is right or only scaled",
		b.where(deep), deep.burial, longest)
}

// checkReach refuses a survey in which most receivers are too far away for any
// wave to reach them before their record ends.
func (b *builder) checkReach(receivers box) error {
	var speeds, offsets, ends []float64
	for _, t := range b.sample() {
		end := b.endTime(&t)
		offsets, ends = append(offsets, distance(t.source, t.receiver)), append(ends, end)
		speeds = append(speeds, distance(t.source, t.receiver)/max(end, 1e-9))
	}
	if dsp.Median(ends) <= 0 {
		return fault.Input("%s: the recording delay makes the traces end at %g s, before the shot; set [data] delay or time_scalar", b.name(), dsp.Median(ends))
	}
	if late := b.first(b.startsTooLate); late != nil && b.count(b.startsTooLate) > len(b.traces)/2 {
		return fault.Input("%s: the recording delay makes it start %g s after the shot, when every wave has long passed; "+
			"[data] delay is in seconds, and time_scalar corrects the headers'", b.where(late), late.delay)
	}
	if dsp.Median(speeds) <= fastestWave {
		return nil
	}
	cause := fmt.Sprintf("the survey is implausible: the receivers span %s and lie typically %s from the source, which no wave travels in the %.4g s recorded",
		formatLength(receivers.size()), formatLength(dsp.Median(offsets)), dsp.Median(ends))
	if b.CoordinateScalar != nil || b.table != nil {
		b.warn("%s", cause)
		return nil
	}
	if b.derived {
		return fault.Input("%s: %s; set [data] offset_scalar if the offsets are not in metres (0.01 for centimetres), or %s", b.name(), cause, geometryCure)
	}
	if b.floatsPossible {
		return fault.Input(`%s: %s. The coordinates look like floats; set [data] %s, or the same with "ibm"`, b.name(), cause, b.floatCure(segy.IEEE))
	}
	// Offer the scalar that the offset headers confirm, or else the nearest one
	// at which the first arrivals could be those of ordinary rock.
	shrink := math.Pow(10, math.Round(math.Log10(b.offsetRatio())))
	if !(shrink > 1) {
		shrink = math.Pow(10, math.Ceil(math.Log10(dsp.Median(speeds)/4000)))
	}
	current := b.traces[0].coordinateScalar
	suggested := scale(1, float64(current)) / shrink
	if suggested < 1 {
		suggested = -math.Round(1 / suggested)
	}
	cure := fmt.Sprintf("set [data] coordinate_scalar (%.0f makes the spread %s), or give the positions with [data] geometry",
		suggested, formatLength(receivers.size()/shrink))
	if nearest := slices.Min(offsets); b.offsetRatio() == 0 && nearest > receivers.size() {
		cure += fmt.Sprintf(". At any scale the source is %.2g spread lengths off the end, so unless it was, only the table will do", nearest/receivers.size())
	}
	return fault.Input("%s: %s. The coordinate scalar is %d; %s", b.name(), cause, current, cure)
}

// startsTooLate reports whether a trace starts many of its own lengths after the
// slowest wave has reached it.
func (b *builder) startsTooLate(t *trace) bool {
	return t.delay > distance(t.source, t.receiver)/slowestWave+maxLateness*(b.endTime(t)-t.delay)
}

// endTime is when a trace ends, in seconds after the shot.
func (b *builder) endTime(t *trace) float64 {
	return t.delay + float64(t.samples)*b.files[t.file].Interval
}

// offsetRatio is the typical ratio of the offsets that the coordinates give to
// those in the headers, or 0 where the headers have none.
func (b *builder) offsetRatio() float64 {
	var ratios []float64
	for _, t := range b.sample() {
		if t.offset != 0 {
			ratios = append(ratios, t.mapOffset()/math.Abs(t.offset))
		}
	}
	return dsp.Median(ratios)
}

func formatLength(metres float64) string {
	if metres >= 10e3 {
		return fmt.Sprintf("%.0f km", metres/1000)
	}
	return fmt.Sprintf("%.4g m", metres)
}
