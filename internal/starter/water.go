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
}

// findWater returns nil unless the nearest arrivals travel at the speed of
// water, or the headers give a water depth.
func findWater(records []record, d depths, headerDepth, period float64) *water {
	curve := traveltimes(records, (*record).distance)
	w := &water{velocity: usualWater}
	direct := fitDirectWave(curve, d.submerged())
	shallow, deep := d.sources, d.receivers
	if shallow[0] > deep[0] {
		shallow, deep = deep, shallow
	}
	// Nothing is towed this far below the other end of its ray.
	const deepestTow = 60
	onTheFloor := deep[0] > shallow[1]+deepestTow
	switch {
	case direct != nil && min(d.sources[0], d.receivers[0]) >= 0:
		w.onset, w.velocity = direct.x, direct.y
	case d.submerged() && (headerDepth > 0 || followsSeaFloor(curve) || onTheFloor && curve == nil):
	default:
		return nil
	}
	switch {
	case onTheFloor:
		w.least, w.typical, w.evidence = deep[0], (deep[0]+deep[1])/2, "the depth of the sea-floor instruments"
	case headerDepth > 0:
		w.least, w.typical, w.evidence = headerDepth, headerDepth, "the water depth in the headers"
	default:
		w.findFloor(records, max(shallow[1], deep[1]), period)
	}
	return w
}

// fitDirectWave returns the onset (x) and velocity (y) of the longest stretch of
// near arrivals that is a straight line at about the speed of water.
func fitDirectWave(curve []point, submerged bool) *point {
	var found *point
	fits := 0
	for count := 5; count <= len(curve); count += count / 2 {
		onset, slowness := robustLine(curve[:count])
		// Picks fall on whole samples, which matters less the longer the stretch.
		slack := 0.4 / float64(count)
		if 1/slowness < slowestWater*(1-slack) && found == nil {
			return nil // Soil is slower, however fast the rock beneath.
		}
		if 1/slowness >= slowestWater*(1-slack) && 1/slowness <= fastestWater*(1+slack) {
			found, fits = &point{onset, min(max(1/slowness, slowestWater), fastestWater)}, fits+1
		}
	}
	// On land the apparent velocity may pass through that of water on its way up.
	if !submerged && fits < 3 {
		return nil
	}
	return found
}

// followsSeaFloor recognises first breaks that miss a weak direct wave and lie
// on the sea floor's reflection, a hyperbola with the speed of water.
func followsSeaFloor(curve []point) bool {
	var squares []point
	for _, p := range curve[:len(curve)/2] {
		squares = append(squares, point{p.x * p.x, p.y * p.y})
	}
	intercept, slope := robustLine(squares)
	velocity := 1 / math.Sqrt(slope)
	return intercept > 0 && velocity > 0.9*slowestWater && velocity < 1.05*fastestWater
}

// isDirect reports whether the first break of trace k is the direct wave's.
func (w *water) isDirect(r *record, k int, period float64) bool {
	travel := r.distance(k) / w.velocity
	return math.Abs(r.breaks[k]-w.onset-travel) < period/4+0.01*travel
}

// refineVelocity finds the velocity at which the direct waves stack best, which
// is finer than any picks. The layer is fixed, so nothing would mend it later.
func (w *water) refineVelocity(records []record, period float64, ghosted bool) {
	const samples = 24
	// Close to the source the wave is still changing shape, and far from it the
	// sea floor's reflection catches up.
	clean := func(r *record, k int) bool {
		reflected := math.Hypot(r.Offsets[k], 2*w.typical-r.source[grid.Z]-r.receivers[k][grid.Z])
		return w.isDirect(r, k, period) && r.distance(k) > w.velocity*period && reflected-r.distance(k) > w.velocity*period
	}
	// A wave and its ghost arrive as one, by the mean of their paths.
	path := func(r *record, k int) float64 {
		if ghosted {
			return (r.distance(k) + math.Hypot(r.Offsets[k], r.source[grid.Z]+r.receivers[k][grid.Z])) / 2
		}
		return r.distance(k)
	}
	nearest, farthest := math.Inf(1), 0.0
	for _, r := range records {
		for k := range r.Traces() {
			if clean(&r, k) {
				nearest, farthest = min(nearest, r.distance(k)), max(farthest, r.distance(k))
			}
		}
	}
	velocity, _ := minimise(max(slowestWater, 0.97*w.velocity), min(fastestWater, 1.03*w.velocity), func(velocity float64) (cost float64) {
		for _, r := range records {
			var stack [samples]float64
			for k := range r.Traces() {
				if !clean(&r, k) {
					continue
				}
				var wave [samples]float64
				energy := math.SmallestNonzeroFloat64
				for i := range wave {
					wave[i] = r.at(k, w.onset+path(&r, k)/velocity+period*(2*float64(i)/samples-0.5))
					energy += wave[i] * wave[i]
				}
				for i := range wave {
					stack[i] += wave[i] / math.Sqrt(energy)
				}
			}
			for _, value := range stack {
				cost -= value * value
			}
		}
		return cost
	})
	if farthest-nearest > w.velocity*period {
		w.velocity = velocity
	}
	w.velocity = math.Round(w.velocity)
}

// findFloor takes the sea floor from the first reflection of each record.
func (w *water) findFloor(records []record, deepestInstrument, period float64) {
	var floors []float64
	for _, r := range records {
		if depth, found := w.firstReflection(&r, period); found {
			floors = append(floors, depth)
		}
	}
	if 2*len(floors) <= len(records) {
		w.least, w.typical, w.evidence = deepestInstrument, deepestInstrument, "the deepest instrument: no sea-floor reflection stood out"
		return
	}
	// A quarter of a wavelength allows for the error, and for relief between the shots.
	w.least = max(quantile(floors, 0.1)-w.velocity*period/4, deepestInstrument)
	w.typical, w.evidence = median(floors), "the sea-floor reflection"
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
