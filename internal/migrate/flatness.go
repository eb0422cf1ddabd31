package migrate

import (
	"math"

	"skipless/internal/grid"
)

// Migrated with a velocity that is ρ times the true one, a level reflector lies in a
// gather at the depths z(h)² = z(0)² + (ρ² − 1) B h², where h is the shot's distance.
// B is one in uniform rock (Al-Yahya 1989), and more where the rays bend. The ρ along
// whose curves the traces agree best is found by a scan.

// The ratios that are scanned.
const ratioSteps, ratioStep = 40, 0.005 // either side of one

// flatness describes some gathers.
type flatness struct {
	// semblance is 1 where the traces of each gather are alike, and 0 where they are unrelated.
	semblance float64
	// ratio is the ρ that would make them flattest.
	ratio float64
}

// measureFlatness reports false if no gather has two traces to compare at a depth
// where that tells anything.
func measureFlatness(gathers []imageGather, wavelength float64) (f flatness, measured bool) {
	var balanced []imageGather
	for _, g := range gathers {
		balanced = append(balanced, g.balanced(wavelength))
	}
	best := math.Inf(-1)
	for step := -ratioSteps; step <= ratioSteps; step++ {
		ratio := 1 + float64(step)*ratioStep
		var agreed, possible float64
		for _, g := range balanced {
			a, p := g.agreement(ratio, wavelength)
			agreed, possible = agreed+a, possible+p
		}
		if possible == 0 {
			continue
		}
		if agreed/possible > best {
			best, f.ratio = agreed/possible, ratio
		}
		if step == 0 {
			f.semblance, measured = agreed/possible, true
		}
	}
	return f, measured
}

// bending returns B at each depth of a column of velocities. It follows from the
// hyperbola of the root-mean-square velocity, and Snell's law at the reflector.
func bending(velocity []float32, depths []float64, spacing float64) []float64 {
	factors := make([]float64, len(depths))
	var path, time, weighted float64 // the last is the time times the mean squared velocity
	for row, depth := range depths {
		if depth <= 0 {
			continue
		}
		v := float64(velocity[row])
		path, time, weighted = path+spacing, time+spacing/v, weighted+spacing*v
		factors[row] = path * v * (1 + v*v*time/weighted) / (2 * weighted)
	}
	return factors
}

// balanced returns the gather with each trace at about one strength at all depths,
// so that no single reflector or shot decides.
func (g imageGather) balanced(wavelength float64) imageGather {
	const quiet = 0.01 // of a trace's mean power: what is weaker is not raised further
	column := grid.Grid{Shape: [3]int{1, 1, len(g.depths)}, Spacing: [3]float64{g.spacing, g.spacing, g.spacing}}
	smoother, traces := grid.Smoother(column, [3]float64{grid.Z: wavelength}), g.traces
	g.traces = nil
	for _, trace := range traces {
		power, scaled := make([]float32, len(trace)), make([]float32, len(trace))
		var mean float64
		for row, value := range trace {
			power[row] = value * value
			mean += float64(power[row]) / float64(len(trace))
		}
		for row, local := range smoother.Apply(power) {
			if mean > 0 {
				scaled[row] = trace[row] / float32(math.Sqrt(float64(local)+quiet*mean))
			}
		}
		g.traces = append(g.traces, scaled)
	}
	return g
}

// showsError reports whether an error of the velocity would clearly bend a reflector at
// a row. Near the surface, the mute and the ends of the spread bend it more.
func (g imageGather) showsError(row int, wavelength float64) bool {
	const (
		velocityError = 0.05
		clearShift    = 1.0 / 8 // wavelengths: a quarter of a period of the image
	)
	depth, farthest := g.depths[row], 0.0
	for i, distance := range g.distances {
		if depth >= g.opens[i] {
			farthest = distance
		}
	}
	return depth > 0 && velocityError*g.bending[row]*farthest*farthest/depth > clearShift*wavelength
}

// agreement sums the products of all pairs of traces along the curves of a ratio, and
// what that sum would be if the traces were alike. A trace with itself does not count,
// so few traces agree no better than many.
func (g imageGather) agreement(ratio, wavelength float64) (agreed, possible float64) {
	for level, depth := range g.depths {
		if !g.showsError(level, wavelength) {
			continue
		}
		var sum, squares, count float64
		for i, distance := range g.distances {
			if depth < g.opens[i] {
				break
			}
			at := (math.Sqrt(max(0, depth*depth+(ratio*ratio-1)*g.bending[level]*distance*distance)) - g.depths[0]) / g.spacing
			if row := int(at); at >= 0 && row+1 < len(g.depths) {
				share := at - float64(row)
				value := (1-share)*float64(g.traces[i][row]) + share*float64(g.traces[i][row+1])
				sum, squares, count = sum+value, squares+value*value, count+1
			}
		}
		if count > 1 {
			agreed, possible = agreed+sum*sum-squares, possible+(count-1)*squares
		}
	}
	return agreed, possible
}
