package survey

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/grid"
)

// This file settles the z of every source and receiver. Until applyDepths, a
// position holds the negative of its elevation, and the burial is kept apart.

// scaleElevations turns the elevations and depths of the headers into metres.
func (b *builder) scaleElevations() error {
	for i := range b.traces {
		t := &b.traces[i]
		scalar := float64(t.elevationScalar)
		if b.ElevationScalar != nil {
			scalar = *b.ElevationScalar
		} else if !isStandard(t.elevationScalar) {
			if err := b.dropUnscaled(t); err != nil {
				return err
			}
		}
		for _, length := range []*float64{&t.source[grid.Z], &t.receiver[grid.Z], &t.burial, &t.receiverBurial} {
			*length = scale(*length, scalar) * b.lengthUnit(t)
		}
		for _, length := range []*float32{&t.water, &t.receiverWater} {
			*length = float32(scale(float64(*length), scalar) * b.lengthUnit(t))
		}
	}
	return nil
}

// dropUnscaled forgets the lengths under a scalar that SEG-Y does not allow. It
// fails if the job does not replace them.
func (b *builder) dropUnscaled(t *trace) error {
	for _, e := range bothEnds {
		if b.fixedDepth(e) == nil && !b.table.hasHeight(e) && (e.elevation(t) != 0 || *e.burial(t) != 0) {
			return fault.Input("%s: the elevation scalar is %d, which SEG-Y does not allow; set [data] elevation_scalar "+
				"(1 takes depths and elevations as they are), or source_depth and receiver_depth", b.where(t), t.elevationScalar)
		}
		e.position(t)[grid.Z], *e.burial(t) = 0, 0
	}
	t.water, t.receiverWater = 0, 0
	return nil
}

// settleDepths mends what the headers and the table leave out or say twice, and
// leaves the final z in every position.
func (b *builder) settleDepths() error {
	free := slices.DeleteFunc(slices.Clone(bothEnds), func(e end) bool { return b.fixedDepth(e) != nil })
	placed := map[end]bool{}
	for _, e := range free {
		placed[e] = b.settleBurial(e)
	}
	// The receivers come first, since the sources may take their elevations.
	for _, e := range slices.Backward(free) {
		b.mendElevations(e)
	}
	if len(free) == len(bothEnds) {
		for _, e := range free {
			if !placed[e] {
				b.standOnGround(e)
			}
		}
	}
	b.applyDepths()
	b.settleZeroDepths(free)
	return nil
}

// settleBurial deals with depths that repeat the elevation or have the wrong
// sign. It reports whether the depths turn out to be the z itself.
func (b *builder) settleBurial(e end) (isZ bool) {
	if e == sourceEnd && b.SourceBurial != nil {
		return false
	}
	buried := b.first(func(t *trace) bool { return *e.burial(t) != 0 })
	if buried == nil {
		return false
	}
	depth := *e.burial(buried)
	mostly := func(sign float64) bool {
		return 2*b.count(func(t *trace) bool { return *e.burial(t) != 0 && *e.burial(t) == sign*e.elevation(t) }) > b.count(func(t *trace) bool { return *e.burial(t) != 0 })
	}
	lifted := b.first(func(t *trace) bool { return *e.burial(t) < 0 })
	switch {
	case mostly(-1):
		b.warn("the %s depth (%g m) is repeated as a %[1]s elevation of the other sign, as fdelmodc writes it, so it is counted once (%[3]s)",
			e, depth, depthOverride(e))
		for i := range b.traces {
			t := &b.traces[i]
			e.position(t)[grid.Z], *e.burial(t) = cmp.Or(*e.burial(t), e.position(t)[grid.Z]), 0
		}
		return true
	case mostly(1):
		b.warn("the %s depth (%g m) equals the %[1]s elevation, which puts every %[1]s at z = 0; if both hold the depth, "+
			`set [data] header_bytes = { %[1]s_elevation = "none" }, or %[1]s_depth`, e, depth)
	case lifted != nil && !b.any(func(t *trace) bool { return e.elevation(t) != 0 }):
		b.warn("%s has a %s depth of %g m and no elevation, so it is put above z = 0; if it lies below, set [data] %[2]s_depth, "+
			"or give the values as %[2]s_elevation in header_bytes or the table", b.where(lifted), e, *e.burial(lifted))
		for i := range b.traces {
			t := &b.traces[i]
			e.position(t)[grid.Z], *e.burial(t) = *e.burial(t), 0
		}
		return true
	case lifted != nil:
		b.warn("%s has a %s depth of %g m, which puts it above its own elevation (%s)", b.where(lifted), e, *e.burial(lifted), depthOverride(e))
	}
	return false
}

func depthOverride(e end) string {
	if e == sourceEnd {
		return "[data] source_burial gives the depth below the elevation, and source_depth the z itself"
	}
	return "[data] receiver_depth gives the z itself"
}

// hasElevations reports whether any source or receiver has an elevation.
func (b *builder) hasElevations(e end) bool {
	return b.any(func(t *trace) bool { return e.elevation(t) != 0 })
}

// aboveDatum reports whether any source or receiver has a positive elevation, as
// none has at sea.
func (b *builder) aboveDatum(e end) bool {
	return b.any(func(t *trace) bool { return e.elevation(t) > 0 })
}

// noValues are what loggers and surveyors write for an elevation that they lack.
var noValues = []float64{999, 999.25, 999.9, 9999, 9999.9, 9999.99, 32767, 32768, 99999}

// Everest and the Challenger Deep bound any elevation, in metres.
const (
	highestGround = 9e3
	deepestSea    = 11e3
)

func mayBeMissing(elevation float64) bool {
	return elevation == 0 || elevation > highestGround || elevation < -deepestSea || slices.Contains(noValues, math.Abs(elevation))
}

// mendElevations gives their neighbours' elevation to stations that have none,
// and names any other that is far out of line.
func (b *builder) mendElevations(e end) {
	if !b.hasElevations(e) {
		return
	}
	// On land the receivers sample the ground more finely than the sources do.
	guide := e
	if e == sourceEnd && b.aboveDatum(sourceEnd) && b.aboveDatum(receiverEnd) {
		guide = receiverEnd
	}
	blank := b.stationsOf(e, func(t *trace) bool { return mayBeMissing(e.elevation(t)) }).points
	abrupt := b.abruptStations(e)
	if blank == nil && abrupt == nil {
		return
	}
	known := b.stationsOf(guide, func(t *trace) bool { return !mayBeMissing(guide.elevation(t)) })
	if len(known.points) == 0 || known.inWells() {
		return
	}
	ground := known.roughness()
	mended := map[grid.Point]float64{}
	for _, p := range blank {
		near, apart := known.nearest(p, anywhere)
		change := near[grid.Z] - p[grid.Z]
		if len(blank) > len(known.points) { // The ground may be level at the datum, with a mound.
			change /= spikeJumps
		}
		if ground.isJump(change, apart) {
			mended[p] = known.zAt(p)
		}
	}
	if len(mended) > 0 {
		b.applyMended(e, mended)
	}
	abrupt = slices.DeleteFunc(abrupt, func(p grid.Point) bool { _, found := mended[p]; return found })
	b.doubtElevations(e, abrupt, known, ground)
}

func (b *builder) applyMended(e end, mended map[grid.Point]float64) {
	first := b.first(func(t *trace) bool { _, found := mended[*e.position(t)]; return found })
	b.warn("%s has an elevation of %g m where its neighbours are at %.6g m, so it is taken to have none and is given theirs%s "+
		"(a [data] geometry table can give the true one; for a true 0, write 0.001)",
		b.station(e, first), e.elevation(first)+0, -mended[*e.position(first)], andMore(len(mended)-1, e))
	for i := range b.traces {
		p := e.position(&b.traces[i])
		if z, found := mended[*p]; found {
			p[grid.Z] = z
		}
	}
}

// spikeJumps is how many times a jump a stated elevation must be out by, before
// a slip of the pen is likelier than a cliff.
const spikeJumps = 5

// abruptStations returns those at which z leaps from one trace to the next. Only
// they can be spikes, which spares a search about each of millions of stations.
func (b *builder) abruptStations(e end) []grid.Point {
	var abrupt []grid.Point
	for i := 1; i < len(b.traces); i++ {
		if p, q := *e.position(&b.traces[i-1]), *e.position(&b.traces[i]); math.Abs(p[grid.Z]-q[grid.Z]) > spikeJumps*leastJump {
			abrupt = append(abrupt, p, q)
		}
	}
	slices.SortFunc(abrupt, comparePoints)
	return slices.Compact(abrupt)
}

// doubtElevations names a suspect whose elevation is far from its neighbours'.
func (b *builder) doubtElevations(e end, suspects []grid.Point, known stations, ground roughness) {
	spikes := map[grid.Point]float64{}
	for _, p := range suspects {
		near, apart := known.nearest(p, func(q grid.Point) bool { return q != p })
		if !ground.isJump((near[grid.Z]-p[grid.Z])/spikeJumps, apart) {
			continue
		}
		// The neighbour of a spike is out of line with it too, but not with the next.
		next, nextApart := known.nearest(p, func(q grid.Point) bool { return q != p && q != near })
		if !math.IsInf(nextApart, 1) && ground.isJump((next[grid.Z]-p[grid.Z])/spikeJumps, nextApart) {
			spikes[p] = near[grid.Z]
		}
	}
	if first := b.first(func(t *trace) bool { _, found := spikes[*e.position(t)]; return found }); first != nil {
		b.warn("%s has an elevation of %g m where its neighbours are at %.6g m%s; it is used as it is, so check it ([data] geometry can correct it)",
			b.station(e, first), e.elevation(first)+0, -spikes[*e.position(first)], andMore(len(spikes)-1, e))
	}
}

// standOnGround gives the sources or receivers an elevation where only the other
// end has any. Left at the datum, they would be far underground.
func (b *builder) standOnGround(e end) {
	other := e.other()
	if b.hasElevations(e) || b.table.has(e.key("elevation")) || b.table.has(e.key("z")) || !b.aboveDatum(other) {
		return
	}
	level := !b.any(func(t *trace) bool { return other.elevation(t) != other.elevation(&b.traces[0]) })
	if level && !b.table.has(other.key("elevation")) {
		b.warn("every %s has an elevation of %g m, above the %ss; if that is a depth, set [data] %[1]s_depth = %[2]g, "+
			"and if it is level ground, set %[3]s_depth = %[4]g", other, other.elevation(&b.traces[0]), e, *e.burial(&b.traces[0])-other.elevation(&b.traces[0]))
		b.heightsExplained = true
		return
	}
	if e == sourceEnd {
		b.standSourcesByReceivers()
		b.warn("receivers have elevations and sources have none; each source takes that of its nearest receiver " +
			"(if the receivers' values are depths, set [data] header_bytes = { receiver_depth = 41 })")
		return
	}
	sources, ground := b.stationsOf(sourceEnd, func(*trace) bool { return true }), map[grid.Point]float64{}
	for i := range b.traces {
		p := &b.traces[i].receiver
		if _, found := ground[*p]; !found {
			ground[*p] = sources.zAt(*p)
		}
		p[grid.Z] = ground[*p]
	}
	b.warn("sources have elevations and receivers have none; the receivers are put on ground that runs straight from source to source " +
		`(if the sources' values are depths, set [data] header_bytes = { source_depth = 45, source_elevation = "none" })`)
}

func (b *builder) standSourcesByReceivers() {
	type ground struct{ offset, z float64 }
	type station struct {
		x, y   float64
		record int32
	}
	stationOf := func(t *trace) station { return station{t.source[grid.X], t.source[grid.Y], t.record} }
	nearest := map[station]ground{}
	for i := range b.traces {
		t := &b.traces[i]
		here := ground{cmp.Or(math.Abs(t.offset), t.mapOffset()), t.receiver[grid.Z]}
		if best, seen := nearest[stationOf(t)]; !seen || here.offset < best.offset || here.offset == best.offset && here.z < best.z {
			nearest[stationOf(t)] = here
		}
	}
	for i := range b.traces {
		b.traces[i].source[grid.Z] = nearest[stationOf(&b.traces[i])].z
	}
}

// applyDepths buries the sources and receivers, and applies the job's own depths.
func (b *builder) applyDepths() {
	for i := range b.traces {
		t := &b.traces[i]
		if b.SourceBurial != nil {
			t.burial = *b.SourceBurial
		}
		for _, e := range bothEnds {
			z := &e.position(t)[grid.Z]
			*z += *e.burial(t)
			if depth := b.fixedDepth(e); depth != nil {
				*z, *e.burial(t) = *depth, 0
			}
			*z += 0 // This turns the -0 of a negated elevation into 0.
		}
	}
}

// settleZeroDepths deals with sources or receivers that nothing has moved from z = 0.
func (b *builder) settleZeroDepths(free []end) {
	unplaced := slices.DeleteFunc(slices.Clone(free), func(e end) bool {
		stated := b.table.hasHeight(e) || e == sourceEnd && b.SourceBurial != nil
		return stated || b.any(func(t *trace) bool { return e.position(t)[grid.Z] != 0 || *e.burial(t) != 0 })
	})
	if slices.Contains(unplaced, receiverEnd) && b.layOnSeaFloor() {
		unplaced = slices.DeleteFunc(unplaced, func(e end) bool { return e == receiverEnd })
	}
	switch {
	case len(unplaced) == len(bothEnds):
		b.warn("the headers give no depths or elevations, so sources and receivers are at z = 0; [data] source_depth and receiver_depth move them")
	case len(unplaced) == 1 && b.any(func(t *trace) bool { return unplaced[0].other().position(t)[grid.Z] > 0 }):
		b.warn("the headers give no %s depth or elevation, so the %[1]ss are at z = 0; [data] %[1]s_depth moves them", unplaced[0])
	}
	if slices.Contains(free, sourceEnd) && !b.table.hasHeight(sourceEnd) {
		b.mendSourceDepths()
	}
}
