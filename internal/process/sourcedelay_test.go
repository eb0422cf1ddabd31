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
	whole, taps := relativeError(timely.Observed.Data, shot.Observed.Data), shot.TimelyTaps(traces, late)
	if free, held := miss(shot), miss(shot.Holding(taps)); !(free < 0.01 && math.Abs(held/whole-1) < 0.15) {
		t.Errorf("the delay changes the data by %.3f; a free source leaves %.3f of that, and a held one %.3f", whole, free, held)
	}
	// The same hold costs nothing once the times agree.
	if right := miss(timely.Holding(taps)); !(right < 0.02) {
		t.Errorf("with the right times, %.3f is left", right)
	}
}
