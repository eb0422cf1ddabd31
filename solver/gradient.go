package solver

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// Gradient simulates a shot and calls residual, once, with the traces that
// Forward would give. Residual returns the derivative of a misfit with respect
// to each sample; it may change and return the slice that it is given, but not
// keep it.
//
// Gradient then overwrites gradient with the derivative of that misfit with
// respect to the velocity at each node. Unless illumination is nil, it is
// overwritten with the energy that the sources bring to each node, the integral
// of (∂p/∂t)² over time, which has the shape of the pseudo-Hessian's diagonal.
func (w *Worker) Gradient(ctx context.Context, medium *Medium, shot Shot,
	residual func(traces []float32) (adjoint []float32, err error), gradient, illumination []float32,
) error {
	defer runtime.KeepAlive(w)
	r, err := w.prepare(medium, shot)
	if err != nil {
		return err
	}
	if nodes := len(medium.coefficient); len(gradient) != nodes || illumination != nil && len(illumination) != nodes {
		return fmt.Errorf("solver: the gradient has %d values and the illumination %d, but the grid has %d nodes", len(gradient), len(illumination), nodes)
	}
	room := r.epochs * r.cells()
	if w.budget > 0 && r.bytes(r.gradientEnd+room) > w.budget {
		if err := w.checkBudget(r.bytes(r.gradientEnd + r.store().least(r.epochs))); err != nil {
			return err
		}
		room = int((w.budget - r.bytes(r.gradientEnd)) / 4)
	}
	w.traces = slices.Grow(w.traces[:0], len(shot.Receivers)*shot.Samples)[:len(shot.Receivers)*shot.Samples]
	v := &reversal{run: r, residual: residual, traces: w.traces, illuminate: illumination != nil, snapshots: make([][]int, r.epochs)}
	if v.forwardWave, err = r.start(&w.arena, r.gradientEnd+room); err != nil {
		return err
	}
	for axis := range v.difference {
		v.difference[axis] = r.timeDifference(axis)
	}
	if err := v.reverse(ctx, span{0, r.epochs}, room); err != nil {
		return err
	}
	if v.illuminate {
		if err := v.writeIllumination(illumination); err != nil {
			return err
		}
	}
	return v.writeGradient(gradient)
}

// reversal meets a shot's wave with its adjoint.
//
// With C the coefficient, the misfit changes by δC/C² times the sum over time
// of the adjoint times S δ²p, where S is the product of the layers' stretches
// and δ² the second difference in time. Summing by parts gives each wave one
// axis's s × (α + iω), which needs only the two fields that leapfrog holds, and
// leaves a filter that is applied to the adjoint source. Both waves are
// band-limited, so one step of each epoch is enough.
type reversal struct {
	*run
	residual   func([]float32) ([]float32, error)
	traces     []float32
	illuminate bool
	difference [3]timeDifference

	forwardWave, adjointWave *wave
	adjointAmplitude         float64
	snapshots                [][]int // where each epoch's is, band by band
}

// reverse images some epochs, last first, using room values for snapshots and
// checkpoints. The forward wave must be in its state before the first.
func (v *reversal) reverse(ctx context.Context, epochs span, room int) error {
	for !v.fits(epochs, room) {
		var checkpoint []float32 // the state at rest needs none
		if epochs.low > 0 {
			checkpoint = v.memory[v.gradientEnd+room-v.stateSize:][:v.stateSize]
			copy(checkpoint, v.forwardWave.values())
		}
		left := room - len(checkpoint)
		middle := epochs.low + v.store().split(epochs.length(), left, len(checkpoint))
		if err := v.forwardWave.advance(ctx, span{epochs.low, middle}, visitor{}); err != nil {
			return err
		}
		if err := v.reverse(ctx, span{middle, epochs.high}, left); err != nil {
			return err
		}
		clear(v.forwardWave.values()[copy(v.forwardWave.values(), checkpoint):])
		epochs.high = middle
	}

	free := v.gradientEnd
	place := func(epoch int) {
		v.snapshots[epoch] = make([]int, len(v.bands))
		for band, region := range v.forwardWave.regions[epoch] {
			v.snapshots[epoch][band] = free
			free += region.area() * v.bands[band].length()
		}
	}
	if err := v.forwardWave.advance(ctx, epochs, visitor{step: v.solver.epoch - 1, band: v.snapshot, before: place}); err != nil {
		return err
	}
	if v.adjointWave == nil {
		if err := v.startAdjoint(); err != nil {
			return err
		}
	}
	return v.adjointWave.advance(ctx, span{v.epochs - epochs.high, v.epochs - epochs.low}, visitor{step: 0, band: v.correlate})
}

// fits reports whether the snapshots of some epochs are sure to fit in room.
func (v *reversal) fits(epochs span, room int) bool {
	known := epochs.intersect(span{0, len(v.forwardWave.regions)})
	size := (epochs.length() - known.length()) * v.cells()
	for _, regions := range v.forwardWave.regions[known.low:known.high] {
		for band, region := range regions {
			size += region.area() * v.bands[band].length()
		}
	}
	return size <= room
}

func (v *reversal) startAdjoint() error {
	if err := v.readTraces(v.traces); err != nil {
		return err
	}
	source, err := v.residual(v.traces)
	if err != nil {
		return err
	}
	if len(source) != len(v.traces) {
		return fmt.Errorf("solver: the adjoint source has %d values but the traces have %d", len(source), len(v.traces))
	}
	series := v.memory[v.record:]
	if v.adjointAmplitude, err = v.toSteps(series, slices.Collect(slices.Chunk(source, v.shot.Samples)), fromTraces, v.shot.Samples); err != nil {
		return fmt.Errorf("the adjoint source: %w", err)
	}
	kernel.WithoutSubnormals(func() { v.removeShift(series[:v.steps*v.receivers.channels]) })
	v.adjointWave = v.newWave(v.adjoint, v.receivers, nil, series)
	v.adjointWave.leader = v.forwardWave
	clear(v.memory[v.image:][:v.stored])
	if v.illuminate {
		clear(v.memory[v.energy:][:v.stored])
	}
	return nil
}

// removeShift applies (iω/(α + iω))² to the adjoint source, in its own
// direction of time. It makes up for the α in both waves' differences.
func (v *reversal) removeShift(series []float32) {
	count, gain := v.receivers.channels, float32(1/(1+v.solver.shift/2))
	// Rows: this step's input, the last step's, and the last step's output.
	rows, weights := make([]float32, 3*count), []float32{gain, -gain, v.solver.decay()}
	for range 2 {
		clear(rows)
		for step := v.steps - 1; step >= 0; step-- {
			values := series[step*count:][:count]
			copy(rows, values)
			v.solver.kernels.Combine(values, rows, weights, count)
			copy(rows[count:], rows[:count])
			copy(rows[2*count:], values)
		}
	}
}

// stretches shares the stretches of a row between the two waves. The forward
// wave always takes that of x. Where all three axes are damped, in the eight
// corners of a 3D grid, it takes that of y as well, to first order only.
func (v *reversal) stretches(y, z int) (forward, adjoint [2]float32) {
	alongY, alongZ := v.difference[grid.Y], v.difference[grid.Z]
	if !alongZ.damped(z) {
		return [2]float32{1, 1}, [2]float32{alongY.now[y], alongY.before[y]}
	}
	return [2]float32{alongY.now[y] / alongY.plain[0], alongY.before[y] / alongY.plain[1]}, [2]float32{alongZ.now[z], alongZ.before[z]}
}

// snapshot stores the forward wave's side of the product in one band.
func (v *reversal) snapshot(epoch, band int, current, previous []float32) {
	region, rows, at := v.forwardWave.regions[epoch][band], v.bands[band], v.snapshots[epoch][band]
	alongX, x, width := v.difference[grid.X], region.x.low, region.x.length()
	for y := region.y.low; y < region.y.high; y++ {
		for z := rows.low; z < rows.high; z++ {
			stretch, _ := v.stretches(y, z)
			cell := v.cell(x, y, z)
			v.solver.kernels.Difference(v.memory[at:][:width], current[cell:], previous[cell:], alongX.now[x:], alongX.before[x:], stretch[0], stretch[1])
			at += width
		}
	}
}

// correlate adds the product of the two waves in one band to the image.
func (v *reversal) correlate(adjointEpoch, band int, current, previous []float32) {
	epoch, kernels := v.epochs-1-adjointEpoch, v.solver.kernels
	stored, active := v.forwardWave.regions[epoch][band], v.adjointWave.regions[adjointEpoch][band]
	rows, at := v.bands[band], v.snapshots[epoch][band]
	for y := stored.y.low; y < stored.y.high; y++ {
		for z := rows.low; z < rows.high; z++ {
			snapshot := v.memory[at:][:stored.x.length()]
			at += len(snapshot)
			if y >= active.y.low && y < active.y.high {
				_, stretch := v.stretches(y, z)
				cell := v.cell(active.x.low, y, z)
				kernels.Correlate(v.memory[v.image+cell:][:active.x.length()], snapshot[active.x.low-stored.x.low:],
					current[cell:], previous[cell:], stretch[0], stretch[1])
			}
			if v.illuminate {
				kernels.AddSquares(v.memory[v.energy+v.cell(stored.x.low, y, z):][:len(snapshot)], snapshot)
			}
		}
	}
}

func (v *reversal) writeGradient(gradient []float32) error {
	image := v.memory[v.image:]
	v.foldPadding(image)
	// dC/dv is 2C/v, and v is the root of C over its scale.
	scale := 2 * float64(v.solver.epoch) * v.amplitude * v.adjointAmplitude * math.Sqrt(v.solver.courantScale())
	inside := v.inside(grid.X)
	v.eachInsideRow(func(y, z int) {
		cell := v.cell(inside.low, y, z)
		row := image[cell:][:inside.length()]
		for x, c := range v.memory[v.coefficient+cell:][:len(row)] {
			row[x] /= c * float32(math.Sqrt(float64(c)))
		}
	})
	if !v.toGrid(gradient, image, scale) {
		return fmt.Errorf("the gradient: %w", ErrNotFinite)
	}
	return nil
}

func (v *reversal) writeIllumination(illumination []float32) error {
	energy := v.memory[v.energy:]
	// Where an aperture puts a layer inside the grid, the snapshots are stretched.
	alongX, alongY := v.difference[grid.X], v.difference[grid.Y]
	v.eachInsideRow(func(y, z int) {
		row := energy[v.cell(0, y, z):][:v.size[grid.X]]
		if alongY.damped(y) || v.difference[grid.Z].damped(z) {
			clear(row)
		}
		clear(row[:dampedCells])
		clear(row[len(alongX.now)-dampedCells:])
	})
	if !v.toGrid(illumination, energy, v.amplitude*v.amplitude*float64(v.solver.epoch)/v.solver.step) {
		return fmt.Errorf("the illumination: %w", ErrNotFinite)
	}
	return nil
}
