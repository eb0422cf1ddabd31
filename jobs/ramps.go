package jobs

import (
	"slices"

	"skipless/internal/grid"
	"skipless/internal/optimize"
)

// searchRamps takes one iteration of a stage with updates = "ramp": it finds the
// best straight line in depth to add to the model, from the shallowest free node
// down. The search is over the line's two ends, so that a trial which the bounds
// have clipped leaves no mark on the next.
func (d *descent) searchRamps(problem optimize.Problem) error {
	const (
		trials, searches = 6, 15
		// The shallow end has most of the gradient, and would otherwise decide alone.
		shallowShare = 0.01
	)
	rows, base := d.earth.grid.Shape[grid.Z], d.velocity
	top := rows - 1
	for i, weight := range d.weights {
		if weight > 0 {
			top = min(top, i%rows)
		}
	}
	depth := func(i int) float32 { return float32(i%rows-top) / float32(rows-top) }
	// The optimiser takes positive values, so no change is this one at both ends.
	none := float32(d.earth.upper)
	toEnds := func(ends []float32, p optimize.Point) optimize.Point {
		var shallow, deep float64
		for i, v := range p.X {
			if v > problem.Lower && v < problem.Upper {
				pull := d.weights[i] * p.Gradient[i]
				shallow, deep = shallow+float64(pull*(1-depth(i))), deep+float64(pull*depth(i))
			}
		}
		return optimize.Point{X: ends, Gradient: []float32{float32(shallow), float32(deep)}, Value: p.Value}
	}
	best := d.point()
	family := optimize.Problem{
		Evaluate: func(ends []float32) (optimize.Point, error) {
			model := slices.Clone(base)
			for i, v := range model {
				change := (ends[0]-none)*(1-depth(i)) + (ends[1]-none)*depth(i)
				model[i] = min(max(v+d.weights[i]*change, problem.Lower), problem.Upper)
			}
			p, err := problem.Evaluate(model)
			if err == nil && p.Value < best.Value {
				best = p
			}
			return toEnds(ends, p), err
		},
		Precondition: func(g []float32) []float32 { return []float32{shallowShare * g[0], g[1]} },
		Lower:        1, Upper: 3 * none,
	}
	// No wave dives into a ramp that is far too slow, so nothing would pull at it.
	// The search begins at the best of several from the lower bound to the upper.
	method, at := optimize.LBFGS{Memory: 4, FirstStep: 0.05}, toEnds([]float32{none, none}, best)
	for trial := range trials {
		bottom := problem.Lower + (problem.Upper-problem.Lower)*(float32(trial)+0.5)/trials
		p, err := family.Evaluate([]float32{none, none + bottom - base[rows-1]})
		if err != nil {
			return err
		}
		if p.Value < at.Value {
			at = p
		}
	}
	for range searches {
		next, moved, err := method.Iterate(family, at)
		if err != nil {
			return err
		}
		if !moved || at.Value-next.Value < 1e-4*at.Value {
			break
		}
		at = next
	}
	d.Failures = maxFailures // A second search would find the same.
	if best.Value < d.Value {
		d.accept(best)
		d.Iteration, d.Total = d.Iteration+1, d.Total+1
	}
	return nil
}
