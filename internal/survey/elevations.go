package survey

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/grid"
)

// This file settles the z of every source and receiver. Until applyDepths, a
// position holds the negative of its elevation, and the burial is kept apart.

// depthSettler turns elevations and depths into z.
type depthSettler struct {
	*traceList
	sensor Sensor
	// heightsExplained records that a warning has told why one end is far above the other.
	heightsExplained bool
}

// settleDepths mends what the headers and the table leave out or say twice, and
// leaves the final z in every position.
func (d *depthSettler) settleDepths() error {
	free := slices.DeleteFunc(slices.Clone(bothEnds), func(e end) bool { return d.fixedDepth(e) != nil })
	placed := map[end]bool{}
	for _, e := range free {
		placed[e] = d.settleBurial(e)
	}
	// The receivers come first, since the sources may take their elevations.
	for _, e := range slices.Backward(free) {
		d.mendElevations(e)
	}
	if len(free) == len(bothEnds) {
		for _, e := range free {
			if !placed[e] {
				d.standOnGround(e)
			}
		}
	}
	d.applyDepths()
	d.settleZeroDepths(free)
	if err := cmp.Or(checkFinite(d.traceList), d.checkElevations()); err != nil {
		return err
	}
	d.warnOfSigns()
	d.warnOfWaterDepths()
	return nil
}

// settleBurial deals with depths that repeat the elevation or have the wrong
// sign. It reports whether the depths turn out to be the z itself.
func (d *depthSettler) settleBurial(e end) (isZ bool) {
	if e == sourceEnd && d.SourceBurial != nil {
		return false
	}
	buried := d.first(func(t *trace) bool { return *e.burial(t) != 0 })
	if buried == nil {
		return false
	}
	depth := *e.burial(buried)
	mostly := func(sign float64) bool {
		return 2*d.count(func(t *trace) bool { return *e.burial(t) != 0 && *e.burial(t) == sign*e.elevation(t) }) > d.count(func(t *trace) bool { return *e.burial(t) != 0 })
	}
	lifted := d.first(func(t *trace) bool { return *e.burial(t) < 0 })
	switch {
	case mostly(-1):
		d.warn("the %s depth (%g m) is repeated as a %[1]s elevation of the other sign, as fdelmodc writes it, so it is counted once (%[3]s)",
			e, depth, depthOverride(e))
		for i := range d.traces {
			t := &d.traces[i]
			e.position(t)[grid.Z], *e.burial(t) = cmp.Or(*e.burial(t), e.position(t)[grid.Z]), 0
		}
		return true
	case mostly(1):
		d.warn("the %s depth (%g m) equals the %[1]s elevation, which puts every %[1]s at z = 0; if both hold the depth, "+
			`set [data] header_bytes = { %[1]s_elevation = "none" }, or %[1]s_depth`, e, depth)
	case lifted != nil && !d.any(func(t *trace) bool { return e.elevation(t) != 0 }):
		d.warn("%s has a %s depth of %g m and no elevation, so it is put above z = 0; if it lies below, set [data] %[2]s_depth, "+
			"or give the values as %[2]s_elevation in header_bytes or the table", d.where(lifted), e, *e.burial(lifted))
		for i := range d.traces {
			t := &d.traces[i]
			e.position(t)[grid.Z], *e.burial(t) = *e.burial(t), 0
		}
		return true
	case lifted != nil:
		d.warn("%s has a %s depth of %g m, which puts it above its own elevation (%s)", d.where(lifted), e, *e.burial(lifted), depthOverride(e))
	}
	return false
}

func depthOverride(e end) string {
	if e == sourceEnd {
		return "[data] source_burial gives the depth below the elevation, and source_depth the z itself"
	}
	return "[data] receiver_depth gives the z itself"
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
func (d *depthSettler) mendElevations(e end) {
	if !d.hasElevations(e) {
		return
	}
	// On land the receivers sample the ground more finely than the sources do.
	guide := e
	if e == sourceEnd && d.aboveDatum(sourceEnd) && d.aboveDatum(receiverEnd) {
		guide = receiverEnd
	}
	blank := d.stationsOf(e, func(t *trace) bool { return mayBeMissing(e.elevation(t)) }).points
	abrupt := d.abruptStations(e)
	if blank == nil && abrupt == nil {
		return
	}
	known := d.stationsOf(guide, func(t *trace) bool { return !mayBeMissing(guide.elevation(t)) })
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
		d.applyMended(e, mended)
	}
	abrupt = slices.DeleteFunc(abrupt, func(p grid.Point) bool { _, found := mended[p]; return found })
	d.warnOfSpikes(e, abrupt, known, ground)
}

func (d *depthSettler) applyMended(e end, mended map[grid.Point]float64) {
	first := d.first(func(t *trace) bool { _, found := mended[*e.position(t)]; return found })
	d.warn("%s has an elevation of %g m where its neighbours are at %.6g m, so it is taken to have none and is given theirs%s "+
		"(a [data] geometry table can give the true one; for a true 0, write 0.001)",
		d.station(e, first), e.elevation(first)+0, -mended[*e.position(first)], andMore(len(mended)-1, e))
	for i := range d.traces {
		p := e.position(&d.traces[i])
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
func (d *depthSettler) abruptStations(e end) []grid.Point {
	var abrupt []grid.Point
	for i := 1; i < len(d.traces); i++ {
		if p, q := *e.position(&d.traces[i-1]), *e.position(&d.traces[i]); math.Abs(p[grid.Z]-q[grid.Z]) > spikeJumps*leastJump {
			abrupt = append(abrupt, p, q)
		}
	}
	slices.SortFunc(abrupt, comparePoints)
	return slices.Compact(abrupt)
}

// warnOfSpikes names a suspect whose elevation is far from its neighbours'.
func (d *depthSettler) warnOfSpikes(e end, suspects []grid.Point, known stations, ground roughness) {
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
	if first := d.first(func(t *trace) bool { _, found := spikes[*e.position(t)]; return found }); first != nil {
		d.warn("%s has an elevation of %g m where its neighbours are at %.6g m%s; it is used as it is, so check it ([data] geometry can correct it)",
			d.station(e, first), e.elevation(first)+0, -spikes[*e.position(first)], andMore(len(spikes)-1, e))
	}
}

// standOnGround gives the sources or receivers an elevation where only the other
// end has any. Left at the datum, they would be far underground.
func (d *depthSettler) standOnGround(e end) {
	other := e.other()
	if d.hasElevations(e) || d.table.has(e.key("elevation")) || d.table.has(e.key("z")) || !d.aboveDatum(other) {
		return
	}
	level := !d.any(func(t *trace) bool { return other.elevation(t) != other.elevation(&d.traces[0]) })
	if level && !d.table.has(other.key("elevation")) {
		d.warn("every %s has an elevation of %g m, above the %ss; if that is a depth, set [data] %[1]s_depth = %[2]g, "+
			"and if it is level ground, set %[3]s_depth = %[4]g", other, other.elevation(&d.traces[0]), e, *e.burial(&d.traces[0])-other.elevation(&d.traces[0]))
		d.heightsExplained = true
		return
	}
	if e == sourceEnd {
		d.standSourcesByReceivers()
		d.warn("receivers have elevations and sources have none; each source takes that of its nearest receiver " +
			"(if the receivers' values are depths, set [data] header_bytes = { receiver_depth = 41 })")
		return
	}
	sources, ground := d.stationsOf(sourceEnd, func(*trace) bool { return true }), map[grid.Point]float64{}
	for i := range d.traces {
		p := &d.traces[i].receiver
		if _, found := ground[*p]; !found {
			ground[*p] = sources.zAt(*p)
		}
		p[grid.Z] = ground[*p]
	}
	d.warn("sources have elevations and receivers have none; the receivers are put on ground that runs straight from source to source " +
		`(if the sources' values are depths, set [data] header_bytes = { source_depth = 45, source_elevation = "none" })`)
}

func (d *depthSettler) standSourcesByReceivers() {
	type ground struct{ offset, z float64 }
	type station struct {
		x, y   float64
		record int32
	}
	stationOf := func(t *trace) station { return station{t.source[grid.X], t.source[grid.Y], t.record} }
	nearest := map[station]ground{}
	for i := range d.traces {
		t := &d.traces[i]
		here := ground{cmp.Or(math.Abs(t.offset), t.mapOffset()), t.receiver[grid.Z]}
		if best, seen := nearest[stationOf(t)]; !seen || here.offset < best.offset || here.offset == best.offset && here.z < best.z {
			nearest[stationOf(t)] = here
		}
	}
	for i := range d.traces {
		d.traces[i].source[grid.Z] = nearest[stationOf(&d.traces[i])].z
	}
}

// applyDepths buries the sources and receivers, and applies the job's own depths.
func (d *depthSettler) applyDepths() {
	for i := range d.traces {
		t := &d.traces[i]
		if d.SourceBurial != nil {
			t.burial = *d.SourceBurial
		}
		for _, e := range bothEnds {
			z := &e.position(t)[grid.Z]
			*z += *e.burial(t)
			if depth := d.fixedDepth(e); depth != nil {
				*z, *e.burial(t) = *depth, 0
			}
			*z += 0 // This turns the -0 of a negated elevation into 0.
		}
	}
}

// settleZeroDepths deals with sources or receivers that nothing has moved from z = 0.
func (d *depthSettler) settleZeroDepths(free []end) {
	unplaced := slices.DeleteFunc(slices.Clone(free), func(e end) bool {
		stated := d.table.hasHeight(e) || e == sourceEnd && d.SourceBurial != nil
		return stated || d.any(func(t *trace) bool { return e.position(t)[grid.Z] != 0 || *e.burial(t) != 0 })
	})
	if slices.Contains(unplaced, receiverEnd) && d.layOnSeaFloor() {
		unplaced = slices.DeleteFunc(unplaced, func(e end) bool { return e == receiverEnd })
	}
	switch {
	case len(unplaced) == len(bothEnds):
		d.warn("the headers give no depths or elevations, so sources and receivers are at z = 0; [data] source_depth and receiver_depth move them")
	case len(unplaced) == 1 && d.any(func(t *trace) bool { return unplaced[0].other().position(t)[grid.Z] > 0 }):
		d.warn("the headers give no %s depth or elevation, so the %[1]ss are at z = 0; [data] %[1]s_depth moves them", unplaced[0])
	}
	if slices.Contains(free, sourceEnd) && !d.table.hasHeight(sourceEnd) {
		d.mendSourceDepths()
	}
}
