package process

import (
	"math"
	"testing"

	"skipless/internal/dsp"
)

func TestAHeldDelayLeavesATravelTimeErrorInTheResidual(t *testing.T) {
	const late = 0.008 // s: what a soil that the model lacks adds to every trace
	s, delayed := line(21), airgun()
	delayed.Start += late
	config := Config{Band: dsp.Band{Low: 4, High: 18}, Estimate: PerShot}
	chain, shot := prepare(t, Options{}, config, s, earth(delayed, s.Receivers, recorded, 1500))
	_, timely := prepare(t, Options{}, config, s, earth(airgun(), s.Receivers, recorded, 1500))
	traces := simulate(chain, shot, 1500)
	miss := func(shot *Shot) float64 {
		synthetic, _ := shot.Apply(traces, nil)
		return relativeError(synthetic.Data, shot.Observed.Data)
	}
	whole, delay := relativeError(timely.Observed.Data, shot.Observed.Data), shot.HoldDelay(traces, late)
	if free, held := miss(shot), miss(shot.WithDelay(delay)); !(free < 0.01 && math.Abs(held/whole-1) < 0.15) {
		t.Errorf("the delay changes the data by %.3f; a free source leaves %.3f of that, and a held one %.3f", whole, free, held)
	}
	// The same hold costs nothing once the times agree.
	if right := miss(timely.WithDelay(delay)); !(right < 0.02) {
		t.Errorf("with the right times, %.3f is left", right)
	}
}

func TestTheAdjointHoldsWithAHeldDelay(t *testing.T) {
	s := line(11)
	chain, shot := prepare(t, optionCases["window"], Config{Band: dsp.Band{Low: 4, High: 18}, Estimate: PerShot}, s, earth(airgun(), s.Receivers, recorded, 1500))
	traces, change := simulate(chain, shot, 1520), simulate(chain, shot, 1470)
	shot = shot.WithDelay(shot.HoldDelay(traces, 0.006))
	residual := func(step float32) (values []float32, adjoint func([]float32) []float32) {
		values = make([]float32, len(traces))
		dsp.Combine(values, 1, traces, step, change)
		synthetic, adjoint := shot.Apply(values, nil)
		dsp.Combine(values, 1, synthetic.Data, -1, shot.Observed.Data)
		return values, adjoint
	}
	const step = 0.01
	above, _ := residual(step)
	below, _ := residual(-step)
	here, adjoint := residual(0)
	want, got := (dsp.Dot(above, above)-dsp.Dot(below, below))/(4*step), dsp.Dot(adjoint(here), change)
	if !(math.Abs(got/want-1) < 0.01) {
		t.Errorf("the adjoint gives %g, and differences %g", got, want)
	}
}
