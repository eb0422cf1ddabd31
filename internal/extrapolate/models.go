package extrapolate

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"skipless/internal/geology"
	"skipless/internal/grid"
)

// TrainingModels draws the models that training gathers are simulated through.
type TrainingModels struct {
	Grid grid.Grid
	// Start is the job's start model. Training models keep its nodes from the
	// surface down to the first whose Mask is not zero: the water.
	Start, Mask []float32
	// Lower and Upper bound the velocities.
	Lower, Upper float64
	// Parent, of the given Shape, is the model that parts are cut from. With none,
	// geology is generated.
	Parent []float32
	Shape  [3]int
}

// Model draws one.
func (t TrainingModels) Model(random *rand.Rand) []float32 {
	depth := t.Grid.Shape[grid.Z]
	floors, shallowest := make([]int, len(t.Start)/depth), 0
	for column := range floors {
		floors[column] = slices.IndexFunc(t.Mask[column*depth:][:depth], func(f float32) bool { return f > 0 })
		if floors[column] < 0 {
			floors[column] = depth
		}
		if floors[column] < floors[shallowest] {
			shallowest = column
		}
	}
	top := min(floors[shallowest], depth-2)
	rock := t.Grid
	rock.Shape[grid.Z] -= top
	var below []float32
	if t.Parent != nil {
		below = t.submodel(rock.Shape, random)
	} else {
		below = t.generate(rock, float64(t.Start[shallowest*depth+top]), random)
	}
	model := slices.Clone(t.Start)
	for column, floor := range floors {
		for iz := floor; iz < depth; iz++ {
			model[column*depth+iz] = min(max(below[column*rock.Shape[grid.Z]+iz-top], float32(t.Lower)), float32(t.Upper))
		}
	}
	return model
}

// uniform is a range from which a number is drawn.
type uniform struct{ low, high float64 }

func (u uniform) draw(random *rand.Rand) float64 { return u.low + (u.high-u.low)*random.Float64() }

// Generated models vary more than real sediments do, so that a survey's own lie
// well within what the network has seen.
var (
	logSqueeze   = uniform{low: -0.5, high: 0.8} // of the horizontal scale, which steepens the dips
	topVelocity  = uniform{low: 0.95, high: 1.2} // over the start model's, under the water
	velocityRise = uniform{low: 0.5, high: 1.1}  // share of the way from there to the upper bound
	logBeds      = uniform{low: 0, high: 2}      // of their number over fewestBeds
	contrastGain = uniform{low: 1, high: 3.5}    // see exaggerate
)

const fewestBeds = 8

// The share of a parent's extent that a part takes. Parts are large enough to keep
// its dips, and small enough to differ.
var (
	partDepth = uniform{low: 0.6, high: 1}
	partWidth = uniform{low: 0.4, high: 0.9}
)

// shallowBias is the power of a uniform number that places a part in depth. It
// keeps most parts near the top, whose rock suits the water above it.
const shallowBias = 3

// generate draws sediments that start near the given velocity.
func (t TrainingModels) generate(rock grid.Grid, surface float64, random *rand.Rand) []float32 {
	squeeze := math.Exp(logSqueeze.draw(random))
	rock.Spacing[grid.X], rock.Spacing[grid.Y] = squeeze*rock.Spacing[grid.X], squeeze*rock.Spacing[grid.Y]
	slowest := min(surface*topVelocity.draw(random), (t.Lower+t.Upper)/2)
	model := geology.Generate(rock, random.Uint64(), geology.Options{
		MinVelocity: slowest,
		MaxVelocity: slowest + (t.Upper-slowest)*velocityRise.draw(random),
		Layers:      int(fewestBeds * math.Exp(logBeds.draw(random))),
	})
	exaggerate(model, rock.Shape[grid.Z], contrastGain.draw(random))
	return model
}

// exaggerate multiplies a model's departures from its trend with depth, less so
// near the top. A network that has seen only gentle contrasts predicts weak lows.
func exaggerate(model []float32, depth int, gain float64) {
	rows, means := make([]float64, depth), make([]float64, depth)
	for i, v := range model {
		rows[i%depth] = float64(i % depth)
		means[i%depth] += float64(v) * float64(depth) / float64(len(model))
	}
	top, slope := stat.LinearRegression(rows, means, nil, false)
	for i, v := range model {
		row := rows[i%depth]
		model[i] += float32((gain - 1) * min(2*row/float64(depth), 1) * (float64(v) - top - slope*row))
	}
}

// submodel stretches a random part of the parent, mirrored at random, over a
// grid. The part starts under the parent's own water, or a little deeper.
func (t TrainingModels) submodel(shape [3]int, random *rand.Rand) []float32 {
	parent := grid.Grid{Shape: t.Shape}
	var first, length [3]float64
	for axis := range first {
		last := float64(t.Shape[axis] - 1)
		if axis == grid.Z {
			from := float64(t.waterRows())
			length[axis] = (last - from) * partDepth.draw(random)
			first[axis] = from + (last-from-length[axis])*math.Pow(random.Float64(), shallowBias)
			continue
		}
		length[axis] = last * partWidth.draw(random)
		first[axis] = (last - length[axis]) * random.Float64()
		if random.IntN(2) == 0 {
			first[axis], length[axis] = first[axis]+length[axis], -length[axis]
		}
	}
	// stencil returns the nodes either side of a node's place in the parent, and their weights.
	stencil := func(axis, i int) (nodes [2]int, weights [2]float32) {
		at := first[axis] + length[axis]*float64(i)/float64(max(shape[axis]-1, 1))
		low := min(max(int(at), 0), t.Shape[axis]-1)
		part := float32(at - float64(low))
		return [2]int{low, min(low+1, t.Shape[axis]-1)}, [2]float32{1 - part, part}
	}
	model := make([]float32, 0, shape[0]*shape[1]*shape[2])
	for ix := range shape[grid.X] {
		xs, wx := stencil(grid.X, ix)
		for iy := range shape[grid.Y] {
			ys, wy := stencil(grid.Y, iy)
			for iz := range shape[grid.Z] {
				zs, wz := stencil(grid.Z, iz)
				var slowness float32
				for corner := range 8 {
					i, j, k := corner&1, corner>>1&1, corner>>2
					slowness += wx[i] * wy[j] * wz[k] / t.Parent[parent.Index(xs[i], ys[j], zs[k])]
				}
				model = append(model, 1/slowness)
			}
		}
	}
	return model
}

// waterRows counts the parent's top rows that hold one velocity, up to half of them.
func (t TrainingModels) waterRows() int {
	depth := t.Shape[grid.Z]
	for row := range depth / 2 {
		for at := row; at < len(t.Parent); at += depth {
			if t.Parent[at] != t.Parent[0] {
				return row
			}
		}
	}
	return depth / 2
}
