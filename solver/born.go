package solver

import (
	"context"
	"fmt"
	"math"
	"runtime"

	"skipless/internal/dsp"
	"skipless/internal/fault"
)

// scatterer is a simulation that offers Born modelling.
type scatterer interface {
	// born returns a stepper that injects into the wave, but samples the wave that
	// a change of the model scatters from it once. The change's values are about
	// one. The stepper may use the memory of the adjoint and of the images.
	born(w *wave, change Properties) stepper
}

// Born fills traces with the derivative of Forward's traces along a change of
// the medium's properties: the waves that the change scatters once. A property
// that is left out does not change. Gradients, given a residual that returns
// any traces, applies the transpose to them.
//
// Born takes the memory of a gradient without its snapshots.
func (w *Worker) Born(ctx context.Context, medium *Medium, shot Shot, change Properties, traces []float32) error {
	defer runtime.KeepAlive(w)
	r, err := w.prepare(medium, shot)
	if err != nil {
		return err
	}
	if err := r.checkTraces(traces); err != nil {
		return err
	}
	if err := r.solver.checkProperties("change", change); err != nil {
		return err
	}
	if err := w.checkBudget(r.bytes(r.gradientEnd)); err != nil {
		return err
	}
	if t := r.solver.topography; t != nil {
		change = t.withoutAir(change)
	}
	change, size, err := normalised(change)
	if err != nil {
		return err
	}
	forward, err := r.start(&w.arena, r.gradientEnd)
	if err != nil {
		return err
	}
	physics, offered := r.simulation.(scatterer)
	if !offered {
		return fault.Input("Born modelling is not offered with this solver's physics")
	}
	forward.stepper = physics.born(forward, change)
	r.amplitude *= size
	if err := forward.advance(ctx, span{0, r.epochs}, visitor{}); err != nil {
		return err
	}
	return r.readTraces(traces)
}

// normalised returns a change over a power of two near its largest value, and
// that power. The scattered wave is then safe from underflow in any units.
func normalised(change Properties) (scaled Properties, size float64, err error) {
	var largest float64
	for _, values := range change {
		for _, value := range values {
			largest = max(largest, math.Abs(float64(value)))
		}
	}
	if !dsp.Finite(largest) {
		return nil, 0, fmt.Errorf("the change of the model: %w", ErrNotFinite)
	}
	_, exponent := math.Frexp(largest)
	exponent = max(exponent, leastExponent)
	scaled = make(Properties, len(change))
	for name, values := range change {
		scaled[name] = make([]float32, len(values))
		dsp.Scale(scaled[name], values, float32(math.Ldexp(1, -exponent)))
	}
	return scaled, math.Ldexp(1, exponent), nil
}
