package starter

import (
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
)

// Sound in fresh and salt water, from polar to tropical, m/s.
const (
	slowestWater = 1420
	usualWater   = 1500
	fastestWater = 1560
)

// water is the layer that the survey was shot in.
type water struct {
	velocity float64
	// onset is the first break at no distance: the wavelet's own delay.
	onset float64
	// least and typical are depths of the sea floor, and evidence is how they were found.
	least, typical float64
	evidence       string
	// onTheFloor says that the sources or the receivers lie on it.
	onTheFloor bool
}

// findWater returns nil unless the nearest arrivals travel at the speed of
// water, or the headers give a water depth.
func findWater(records []record, d depths, headerDepth, period float64) *water {
	w := &water{velocity: usualWater}
	shallow, deep := d.sources, d.receivers
	if shallow[0] > deep[0] {
		shallow, deep = deep, shallow
	}
	// Nothing is towed this far below the other end of its ray.
	const deepestTow = 60
	w.onTheFloor = deep[0] > shallow[1]+deepestTow
	crossed := w.onTheFloor && shallow[0] >= 0 && strongestCrossesWater(records, period)
	for i := 0; crossed && i < len(records); i++ {
		records[i].dropBreaksAheadOfWater()
	}
	curve := traveltimes(records, (*record).distance)
	direct := fitDirectWave(curve, period)
	switch {
	case direct != nil && min(d.sources[0], d.receivers[0]) >= 0:
		w.onset, w.velocity = direct.x, direct.y
	case crossed, d.submerged() && (headerDepth > 0 || followsSeaFloor(curve)):
	default:
		return nil
	}
	switch {
	case w.onTheFloor:
		w.least, w.typical, w.evidence = deep[0], (deep[0]+deep[1])/2, "the depth of the sea-floor instruments"
	case headerDepth > 0:
		w.least, w.typical, w.evidence = headerDepth, headerDepth, "the water depth in the headers"
	default:
		w.findFloor(records, d, period)
	}
	return w
}

// strongestCrossesWater tells instruments on the sea floor from those in a well:
// the strongest arrival on the nearest traces has come at the speed of water.
func strongestCrossesWater(records []record, period float64) bool {
	var early, late []float64
	for _, r := range records {
		for _, k := range r.nearestFirst()[:min(r.Traces(), 5)] {
			largest := float32(peak(r.Trace(k)))
			time := r.Time(slices.IndexFunc(r.Trace(k), func(v float32) bool { return v == largest || v == -largest }))
			early, late = append(early, r.distance(k)/fastestWater-time), append(late, time-r.distance(k)/slowestWater)
		}
	}
	return median(early) <= 0 && median(late) <= 3*period
}

// dropBreaksAheadOfWater forgets the picks of a record if its nearest come before
// any wave could have crossed the water. Sea-floor recorders can be noisy there.
func (r *record) dropBreaksAheadOfWater() {
	var early []float64
	for _, k := range r.nearestFirst()[:min(r.Traces(), 5)] {
		early = append(early, 0.9*r.distance(k)/fastestWater-r.breaks[k])
	}
	if !(median(early) <= 0) {
		r.breaks = slices.Repeat([]float64{math.NaN()}, r.Traces())
	}
}

// fitDirectWave returns the onset (x) and velocity (y) of the longest stretch of
// near arrivals that is straight, at about the speed of water. On land the
// apparent velocity may pass through that speed, but it does not stay there.
func fitDirectWave(c curve, period float64) (found *point) {
	const slack = 0.05 // for the error of picks
	likeWater := func(part curve) bool {
		_, slowness := part.line()
		return 1/slowness > slowestWater*(1-slack) && 1/slowness < fastestWater*(1+slack)
	}
	for count := 6; count <= len(c); count++ {
		stretch := c[:count]
		length := stretch[count-1].x - c[0].x
		if length < 2*usualWater*period && count < len(c) {
			continue
		}
		half := slices.IndexFunc(stretch, func(b bin) bool { return b.x >= c[0].x+length/2 })
		onset, slowness := stretch.line()
		if likeWater(stretch[:half+1]) && likeWater(stretch[half:]) {
			found = &point{onset, min(max(1/slowness, slowestWater), fastestWater)}
		} else if found != nil || length > 4*usualWater*period {
			break
		}
	}
	return found
}

// followsSeaFloor recognises first breaks that miss a weak direct wave and lie
// on the sea floor's reflection, a hyperbola with the speed of water.
func followsSeaFloor(curve curve) bool {
	near := curve[:len(curve)/2]
	var squares []point
	for _, p := range near {
		squares = append(squares, point{p.x * p.x, p.y * p.y})
	}
	intercept, slope := robustLine(squares)
	velocity := 1 / math.Sqrt(slope)
	// A late direct wave through faster rock gives such a velocity too, but it is straight.
	onset, slowness := near.line()
	var offCurve, offLine []float64
	for _, p := range near {
		offCurve = append(offCurve, math.Abs(p.y-math.Sqrt(intercept+slope*p.x*p.x)))
		offLine = append(offLine, math.Abs(p.y-onset-slowness*p.x))
	}
	return intercept > 0 && velocity > 0.9*slowestWater && velocity < 1.05*fastestWater && median(offCurve) < 2*median(offLine)
}

// isDirect reports whether the first break of trace k is the direct wave's.
func (w *water) isDirect(r *record, k int, period float64) bool {
	travel := r.distance(k) / w.velocity
	return math.Abs(r.breaks[k]-w.onset-travel) < period/4+0.01*travel
}

// refineVelocity finds the velocity at which the direct waves stack best, which
// is finer than any picks: the layer is fixed, so nothing would mend it later.
// Where few stand clear of other waves, it leans to the usual velocity.
func (w *water) refineVelocity(records []record, period float64, ghosted bool) {
	wavelength := usualWater * period
	clean := make([][]int, len(records))
	nearest, farthest := math.Inf(1), 0.0
	for i, r := range records {
		for k := range r.Traces() {
			source, receiver := r.source[grid.Z], r.receivers[k][grid.Z]
			// Far out the floor's reflection, or on the floor the head wave, catches up.
			alone := math.Hypot(r.Offsets[k], 2*w.typical-source-receiver)-r.distance(k) > wavelength
			if w.onTheFloor {
				alone = r.offset(k) < 1.5*math.Abs(source-receiver)
			}
			// Close in, the wave is still changing shape.
			if alone && r.distance(k) > wavelength {
				clean[i], nearest, farthest = append(clean[i], k), min(nearest, r.distance(k)), max(farthest, r.distance(k))
			}
		}
	}
	if !(farthest > nearest) {
		w.velocity = usualWater
		return
	}
	velocity, _ := minimise(slowestWater, fastestWater, func(velocity float64) (cost float64) {
		// The window stays put at the nearest trace, whatever the velocity.
		start := w.onset + nearest*(1/w.velocity-1/velocity) - period/2
		for i := range records {
			cost -= records[i].stackPower(clean[i], start, 2.5*period, velocity, ghosted)
		}
		return cost
	})
	// The wave's phase drifts by a few percent of a cycle, and seas differ by a
	// percent or so: over about two wavelengths the two are equally good guides.
	span := (farthest - nearest) / (2 * wavelength)
	w.velocity = math.Round(usualWater + (velocity-usualWater)*span*span/(1+span*span))
}

// stackPower sums traces, each scaled to unit energy, along the direct wave's path.
func (r *record) stackPower(traces []int, start, length, velocity float64, ghosted bool) (power float64) {
	const samples = 24
	var stack, wave [samples]float64
	for _, k := range traces {
		path := r.distance(k)
		if ghosted { // A wave and its ghost arrive as one, by the mean of their paths.
			path = (path + math.Hypot(r.Offsets[k], r.source[grid.Z]+r.receivers[k][grid.Z])) / 2
		}
		energy := math.SmallestNonzeroFloat64
		for i := range wave {
			wave[i] = r.at(k, start+path/velocity+length*float64(i)/samples)
			energy += wave[i] * wave[i]
		}
		for i := range wave {
			stack[i] += wave[i] / math.Sqrt(energy)
		}
	}
	for _, value := range stack {
		power += value * value
	}
	return power
}

// refractions is the part of the traveltime curve that has overtaken the direct wave.
func (w *water) refractions(records []record, d depths, period float64) (refracted curve) {
	source, receiver := d.middles()
	for _, b := range traveltimes(records, (*record).offset) {
		if direct := math.Hypot(b.x, source-receiver) / w.velocity; b.y < w.onset+0.99*direct-period/4 {
			refracted = append(refracted, b)
		}
	}
	return refracted
}

// deepestFloor is the depth at which crossing the water would take up the whole
// intercept time of the first refractions.
func (w *water) deepestFloor(refracted curve, d depths) float64 {
	if len(refracted) < 4 {
		return math.Inf(1)
	}
	intercept, slowness := refracted[:max(4, len(refracted)/4)].line()
	legs := (intercept - w.onset) / math.Sqrt(1/(w.velocity*w.velocity)-slowness*slowness)
	if !(legs > 0) {
		return math.Inf(1)
	}
	source, receiver := d.middles()
	return (legs + source + receiver) / 2
}

// findFloor takes the sea floor from the first reflection of each record or,
// in water too shallow to part that from the direct wave, from the refractions.
func (w *water) findFloor(records []record, d depths, period float64) {
	limit := w.deepestFloor(w.refractions(records, d, period), d)
	var floors []float64
	for _, r := range records {
		if depth, found := w.firstReflection(&r, period); found && depth < 1.2*limit {
			floors = append(floors, depth)
		}
	}
	instrument := max(d.sources[1], d.receivers[1])
	switch {
	case 2*len(floors) > len(records):
		// A quarter of a wavelength allows for the error, and for relief between the shots.
		w.least = max(quantile(floors, 0.1)-w.velocity*period/4, instrument)
		w.typical, w.evidence = median(floors), "the sea-floor reflection"
	case !math.IsInf(limit, 1):
		// Slow sediments take up part of the intercept time too.
		w.least, w.typical = max(limit/4, instrument), max(limit/2, instrument)
		w.evidence = "the refractions, and only rough: no sea-floor reflection stood out"
	default:
		w.least, w.typical, w.evidence = instrument, instrument, "the deepest instrument: no sea-floor reflection stood out"
	}
}

// firstReflection scans the envelope of the nearest traces along the hyperbola
// of each depth. Their median leaves out the direct wave's tail and the bubble,
// which cross it.
func (w *water) firstReflection(r *record, period float64) (depth float64, found bool) {
	near := r.nearestFirst()
	near = near[:min(len(near), 11)]
	envelopes := record{Gather: gather.New(r.Axis, len(near))}
	for i, k := range near {
		copy(envelopes.Trace(i), r.Trace(k))
	}
	envelopes.Gather = dsp.Envelope(envelopes.Gather)
	// The envelope peaks some way behind the first break.
	var lags []float64
	for i, k := range near {
		arrival := w.onset + r.distance(k)/w.velocity
		lag, _ := minimise(0, 1.5*period, func(lag float64) float64 { return -envelopes.at(i, arrival+lag) })
		lags = append(lags, lag)
	}
	delay := w.onset + median(lags)
	step := w.velocity * period / 32
	var scanned []point
	for depth := step; 2*depth/w.velocity < r.End(); depth += step {
		var values []float64
		for i, k := range near {
			path := math.Hypot(r.Offsets[k], 2*depth-r.source[grid.Z]-r.receivers[k][grid.Z])
			if depth > r.receivers[k][grid.Z] && path-r.distance(k) > w.velocity*period {
				values = append(values, path*envelopes.at(i, delay+path/w.velocity))
			}
		}
		if 2*len(values) > len(near) {
			scanned = append(scanned, point{depth, median(values)})
		}
	}
	var strongest float64
	for _, p := range scanned {
		strongest = max(strongest, p.y)
	}
	// The first peak that rises well above the quiet before it, and is no mere ripple.
	quiet := math.Inf(1)
	for i, p := range scanned {
		quiet = min(quiet, p.y)
		if p.y > 2.5*quiet && p.y > 0.05*strongest && !slices.ContainsFunc(scanned[i:min(i+4, len(scanned))], func(q point) bool { return q.y > p.y }) {
			return p.x, true
		}
	}
	return 0, false
}
