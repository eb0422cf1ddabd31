package tomography

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"skipless/internal/dsp"
)

// Profile is a velocity that grows with the depth below the ground, in straight
// lines between its points, and is level below the last.
type Profile struct {
	Depths     []float64 // from zero, m
	Velocities []float64 // m/s
	// Reach is the longest distance from a source to a pick, m.
	Reach float64
	// Soil is the least velocity that the nearest picks show anywhere, m/s.
	Soil float64
}

// At returns the velocity at a depth.
func (p Profile) At(depth float64) float64 {
	below := sort.SearchFloat64s(p.Depths, depth)
	if below == 0 {
		return p.Velocities[0]
	}
	if below == len(p.Depths) {
		return p.Fastest()
	}
	share := (depth - p.Depths[below-1]) / (p.Depths[below] - p.Depths[below-1])
	return p.Velocities[below-1] + share*(p.Velocities[below]-p.Velocities[below-1])
}

// Fastest is the velocity where the deepest ray turns.
func (p Profile) Fastest() float64 { return p.Velocities[len(p.Velocities)-1] }

// Deepest is the depth at which it turns.
func (p Profile) Deepest() float64 { return p.Depths[len(p.Depths)-1] }

// The velocities of P waves in the ground, m/s: loose dry soil, and the mantle.
const (
	SlowestSoil = 80
	FastestRock = 8500
)

// arrival is a time at a distance.
type arrival struct{ distance, time float64 }

// arrivalsOf returns the picks that tell of a velocity, nearest first.
func arrivalsOf(shots []Shot) (arrivals []arrival) {
	for _, s := range shots {
		for _, pick := range s.Picks {
			if distance := s.Distance(pick); distance > 0 && pick.Time > pick.Error {
				arrivals = append(arrivals, arrival{distance, pick.Time})
			}
		}
	}
	slices.SortStableFunc(arrivals, func(a, b arrival) int { return cmp.Compare(a.distance, b.distance) })
	return arrivals
}

// FitProfile returns the one profile that best explains the picks of all shots,
// by the formula of Herglotz and Wiechert. It is false if no pick lies at a
// distance from its source.
//
// The curve of time by distance is held to start at the origin. A delay that all
// the picks share thus becomes slow soil, even if no receiver is near enough to
// record the direct wave in it.
func FitProfile(shots []Shot) (Profile, bool) {
	arrivals := arrivalsOf(shots)
	if len(arrivals) == 0 {
		return Profile{}, false
	}
	curve, soil := medianCurve(arrivals)
	p := Profile{Reach: arrivals[len(arrivals)-1].distance}
	branches := concave(curve)
	for i, b := range branches {
		// The ray that emerges at the middle of a branch turns where the velocity is the branch's.
		var depth float64
		for _, nearer := range branches[:i] {
			depth += nearer.length * math.Acosh(max(nearer.slowness()/b.slowness(), 1)) / math.Pi
		}
		if i == 0 || depth > p.Deepest() {
			p.Depths, p.Velocities = append(p.Depths, depth), append(p.Velocities, 1/b.slowness())
		}
	}
	p.Soil = min(max(soil, SlowestSoil), p.Velocities[0])
	return p, true
}

// medianCurve returns the median arrival in each of some ranges of distance,
// which widen away from the source, and the least velocity that they show.
func medianCurve(sorted []arrival) (curve []arrival, soil float64) {
	const (
		widening   = 1.3 // the far end of a range over its near end
		leastPicks = 5   // for a median to pass over two strays
		slowShare  = 0.2 // of a range's picks: fewer might all be strays
	)
	soil = FastestRock
	for len(sorted) > 0 {
		end := min(leastPicks, len(sorted))
		for end < len(sorted) && (sorted[end].distance < widening*sorted[0].distance || len(sorted)-end < leastPicks) {
			end++
		}
		var distances, times, velocities []float64
		for _, a := range sorted[:end] {
			distances, times, velocities = append(distances, a.distance), append(times, a.time), append(velocities, a.distance/a.time)
		}
		curve, soil = append(curve, arrival{dsp.Median(distances), dsp.Median(times)}), min(soil, dsp.Quantile(velocities, slowShare))
		sorted = sorted[end:]
	}
	return curve, soil
}

// branch is a straight part of a curve of time by distance.
type branch struct{ length, time float64 }

func (b branch) slowness() float64 {
	return min(max(b.time/b.length, 1.0/FastestRock), 1.0/SlowestSoil)
}

// concave returns the branches of a curve from the origin, with neighbours
// merged until each is faster than the last, as first arrivals must be.
func concave(curve []arrival) (branches []branch) {
	var last arrival
	for _, a := range curve {
		if a.distance <= last.distance {
			continue
		}
		b := branch{a.distance - last.distance, a.time - last.time}
		for len(branches) > 0 && (b.slowness() >= branches[len(branches)-1].slowness() || a == curve[len(curve)-1] && b.length < a.distance/3) {
			// The last branch is made long, since the velocity at depth rests on it alone.
			before := branches[len(branches)-1]
			b, branches = branch{before.length + b.length, before.time + b.time}, branches[:len(branches)-1]
		}
		branches, last = append(branches, b), a
	}
	return branches
}
