package tomography

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// linearised is the least-squares problem for a change of the log slowness, with
// the rays and the picks' weights held as they are.
type linearised struct {
	traced
	mistimed []bool
	weights  [][]float64
	misses   [][]float64
	springs  springs
	sum      raySum
	// reach bounds the data's matrix: no entry of its product with a vector is
	// more than this times the vector's largest. pull and probe bound the right-hand sides.
	reach, pull, probe float64
}

func (v *inversion) linearise(at trial, f misfit) linearised {
	l := newLinearised(at.traced, f, v.sum)
	_, l.springs = v.roughness.of(at.logSlowness)
	l.springs.scale(v.smoothing)
	return l
}

// newLinearised returns the part of the problem that comes from the picks.
func newLinearised(at traced, f misfit, sum raySum) linearised {
	l := linearised{traced: at, mistimed: f.mistimed, sum: sum}
	l.weights, l.misses = make([][]float64, len(at.times)), make([][]float64, len(at.times))
	f.misses(at.times, func(shot int, p Pick, miss float64) {
		weight, time := f.weight(p, miss), at.times[shot][len(l.weights[shot])]
		l.weights[shot], l.misses[shot] = append(l.weights[shot], weight), append(l.misses[shot], miss)
		l.pull += weight * time * math.Abs(miss)
		l.probe += math.Sqrt(weight) * time
	})
	for shot, times := range at.times {
		if len(times) > 0 {
			l.reach += 2 * dot(l.weights[shot], times) * floats.Max(times)
		}
	}
	return l
}

// later returns how much a change delays each ray of one of this rank's shots.
func (l linearised) later(shot int, change []float64) []float64 {
	later := make([]float64, len(l.rays[shot]))
	for i, ray := range l.rays[shot] {
		var sum float64
		for j, node := range ray.Nodes {
			sum += float64(ray.Times[j]) * change[node]
		}
		later[i] = sum
	}
	return later
}

// multiply sets product to the normal matrix times a change.
func (l linearised) multiply(ctx context.Context, product, change []float64) error {
	err := l.sum.over(ctx, len(l.rays), product, l.reach*floats.Norm(change, math.Inf(1)), func(shot int, digits []int64, scale float64) {
		later := l.later(shot, change)
		if l.mistimed[shot] { // Its delay takes up the mean.
			var weights float64
			for _, weight := range l.weights[shot] {
				weights += weight
			}
			floats.AddConst(-dot(later, l.weights[shot])/weights, later)
		}
		for i, ray := range l.rays[shot] {
			spread(digits, ray, scale*l.weights[shot][i]*later[i])
		}
	})
	l.springs.addForces(product, change)
	return err
}

// towardsPicks returns half the gradient of the picks' cost, reversed.
func (l linearised) towardsPicks(ctx context.Context, nodes int) ([]float64, error) {
	descent := make([]float64, nodes)
	return descent, l.sum.over(ctx, len(l.rays), descent, l.pull, func(shot int, digits []int64, scale float64) {
		for i, ray := range l.rays[shot] {
			spread(digits, ray, scale*l.weights[shot][i]*l.misses[shot][i])
		}
	})
}

// descent returns the right-hand side, which adds the same for the roughness.
func (l linearised) descent(ctx context.Context, logSlowness []float64) ([]float64, error) {
	descent, err := l.towardsPicks(ctx, len(logSlowness))
	forces := make([]float64, len(logSlowness))
	l.springs.addForces(forces, logSlowness)
	floats.Sub(descent, forces)
	return descent, err
}

// diagonal returns that of the data's matrix.
func (l linearised) diagonal(ctx context.Context, nodes int) ([]float64, error) {
	diagonal := make([]float64, nodes)
	return diagonal, l.sum.over(ctx, len(l.rays), diagonal, l.reach, func(shot int, digits []int64, scale float64) {
		for i, ray := range l.rays[shot] {
			for j, node := range ray.Nodes {
				digits[node] += int64(scale * l.weights[shot][i] * float64(ray.Times[j]) * float64(ray.Times[j]))
			}
		}
	})
}

// freedom estimates how many independent numbers the model takes from the picks:
// the trace of the matrix that turns picks into times. It follows one set of
// random signs through that matrix (Hutchinson 1989).
func (l linearised) freedom(ctx context.Context, nodes int) (float64, error) {
	probe := make([]float64, nodes)
	err := l.sum.over(ctx, len(l.rays), probe, l.probe, func(shot int, digits []int64, scale float64) {
		signs := rand.NewPCG(uint64(shot), 0)
		for i, ray := range l.rays[shot] {
			spread(digits, ray, scale*math.Sqrt(l.weights[shot][i])*float64(1-2*int(signs.Uint64()>>63)))
		}
	})
	if err != nil {
		return 0, err
	}
	response, err := l.solve(ctx, slices.Clone(probe), make([]bool, nodes))
	if err != nil {
		return 0, err
	}
	return dot(response, probe), nil
}

// solve divides by the normal matrix, by conjugate gradients, and overwrites the
// right-hand side. Nodes that are held get no change.
func (l linearised) solve(ctx context.Context, residual []float64, held []bool) ([]float64, error) {
	const (
		mostIterations = 150
		// enough is the last ten iterations' share of the whole gain. The rays
		// will move, so an exact solution is of no use.
		enough, lately = 0.002, 10
	)
	nodes := len(residual)
	diagonal, err := l.diagonal(ctx, nodes)
	if err != nil {
		return nil, err
	}
	for node := range diagonal {
		if held[node] {
			diagonal[node] = math.Inf(1) // The preconditioner then gives it none.
		}
	}
	precondition := l.springs.approximateInverse(diagonal)
	change, direction, smoothed, product := make([]float64, nodes), make([]float64, nodes), make([]float64, nodes), make([]float64, nodes)
	gains, before := []float64{0}, math.Inf(1)
	for i := range mostIterations {
		precondition(smoothed, residual)
		size := dot(smoothed, residual)
		if !(size > 0) || i >= lately && gains[i]-gains[i-lately] < enough*gains[i] {
			break
		}
		for node := range direction {
			direction[node] = smoothed[node] + size/before*direction[node]
		}
		if err := l.multiply(ctx, product, direction); err != nil {
			return nil, err
		}
		length := size / dot(direction, product)
		if !(length > 0) || math.IsInf(length, 0) {
			break
		}
		for node := range change {
			change[node] += length * direction[node]
			residual[node] -= length * product[node]
		}
		gains, before = append(gains, gains[i]+length*size), size
	}
	return change, nil
}

// dot sums in a fixed order, which gonum does not promise.
func dot(a, b []float64) (sum float64) {
	for i, value := range a {
		sum += value * b[i]
	}
	return sum
}
