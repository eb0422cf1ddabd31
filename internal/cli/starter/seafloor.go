package starter

import (
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
)

const (
	// leastRefractionBins is the fewest points of a traveltime curve that give an intercept.
	leastRefractionBins = 4
	// floorSlack is how many times deeper than the refractions allow a reflection
	// may be, given the errors of both.
	floorSlack = 1.2
	// shallowQuantile picks the shallowest floor among the records, but for a stray one.
	shallowQuantile = 0.1
	// reflectionTraces is how many of the nearest traces are searched: enough for
	// their median to leave out what crosses the reflection.
	reflectionTraces = 11
	// scanStepsPerWavelength is how finely depths are tried. A peak must be the
	// highest of the next peakSteps, which span a quarter of a period.
	scanStepsPerWavelength = 32
	peakSteps              = 4
	// A reflection is aboveQuiet times the quiet before it, and at least
	// leastOfStrongest of the strongest later one.
	aboveQuiet       = 2.5
	leastOfStrongest = 0.05
	// leastReflectivity is the least ratio of a sea floor's reflection to the direct
	// wave, with spreading undone. It is half of what the softest mud gives.
	leastReflectivity = 0.05
)

// refractions is the part of the traveltime curve that has overtaken the direct wave.
func (w *water) refractions(records []record, d depths, period float64) (refracted curve) {
	source, receiver := d.middles()
	for _, b := range traveltimes(records, (*record).offset) {
		if direct := math.Hypot(b.x, source-receiver) / w.velocity; b.y < w.onset+(1-pickDrift)*direct-period/4 {
			refracted = append(refracted, b)
		}
	}
	return refracted
}

// deepestFloor is the depth at which crossing the water would take up the whole
// intercept time of the first refractions.
func (w *water) deepestFloor(refracted curve, d depths) float64 {
	if len(refracted) < leastRefractionBins {
		return math.Inf(1)
	}
	intercept, slowness := refracted[:max(leastRefractionBins, len(refracted)/4)].line()
	legs := (intercept - w.onset) / math.Sqrt(1/(w.velocity*w.velocity)-slowness*slowness)
	if !(legs > 0) {
		return math.Inf(1)
	}
	source, receiver := d.middles()
	return (legs + source + receiver) / 2
}

// findFloor takes the sea floor from the first reflection of each record or,
// in water too shallow to part that from the direct wave, from the refractions.
// It reports whether there was a reflection.
func (w *water) findFloor(records []record, d depths, period float64) (reflected bool) {
	limit := w.deepestFloor(w.refractions(records, d, period), d)
	var floors []float64
	for _, r := range records {
		if depth, found := w.firstReflection(&r, period); found && depth < floorSlack*limit {
			floors = append(floors, depth)
		}
	}
	instrument := max(d.sources[1], d.receivers[1])
	switch {
	case 2*len(floors) > len(records):
		// A quarter of a wavelength allows for the error, and for relief between the shots.
		w.least = max(dsp.Quantile(floors, shallowQuantile)-w.velocity*period/4, instrument)
		w.typical, w.foundFrom = median(floors), "the sea-floor reflection"
		return true
	case !math.IsInf(limit, 1):
		// Slow sediments take up part of the intercept time too.
		w.least, w.typical = max(limit/4, instrument), max(limit/2, instrument)
		w.foundFrom = "the refractions, and only rough: no sea-floor reflection stood out"
	default:
		w.least, w.typical, w.foundFrom = instrument, instrument, "the deepest instrument: no sea-floor reflection stood out"
	}
	return false
}

// firstReflection scans the envelope of the nearest traces along the hyperbola
// of each depth. Their median leaves out the direct wave's tail and the bubble,
// which cross it.
func (w *water) firstReflection(r *record, period float64) (depth float64, found bool) {
	near := r.nearest(reflectionTraces)
	envelopes := record{Gather: gather.New(r.Axis, len(near))}
	for i, k := range near {
		copy(envelopes.Trace(i), r.Trace(k))
	}
	envelopes.Gather = dsp.Envelope(envelopes.Gather)
	// The envelope peaks some way behind the first break.
	var lags, direct []float64
	for i, k := range near {
		arrival := w.onset + r.distance(k)/w.velocity
		lag, cost := minimise(0, earlyPeriods*period, func(lag float64) float64 { return -envelopes.at(i, arrival+lag) })
		lags, direct = append(lags, lag), append(direct, -cost*r.distance(k))
	}
	delay := w.onset + median(lags)
	step := w.velocity * period / scanStepsPerWavelength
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
		standsOut := p.y > aboveQuiet*quiet && p.y > leastOfStrongest*strongest && p.y > leastReflectivity*median(direct)
		if standsOut && !slices.ContainsFunc(scanned[i:min(i+peakSteps, len(scanned))], func(q point) bool { return q.y > p.y }) {
			return p.x, true
		}
	}
	return 0, false
}
