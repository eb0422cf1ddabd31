package process

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
)

func ricker(t float64) float64 {
	phase := math.Pi * (10*t - 1.5)
	return (1 - 2*phase*phase) * math.Exp(-phase*phase)
}

func TestLineSourceCorrectionGivesThe2DGreensFunction(t *testing.T) {
	const velocity = 1800
	s := line(30)
	s.Receivers, s.Channels = s.Receivers[20:], s.Channels[20:]
	point, plane := gather.New(recorded, 10), gather.New(recorded, 10)
	for r, distance := range distancesFrom(s.Source, s.Receivers) {
		for i := range recorded.Samples {
			point.Trace(r)[i] = float32(ricker(recorded.Time(i)-distance/velocity) / (4 * math.Pi * distance))
			// In 2D the field is the integral of w(t - (r/v) cosh θ) / 2π over θ.
			const step = 0.004
			for angle := step / 2; distance/velocity*math.Cosh(angle) < recorded.Time(i); angle += step {
				plane.Trace(r)[i] += float32(ricker(recorded.Time(i)-distance/velocity*math.Cosh(angle)) * step / (2 * math.Pi))
			}
		}
	}
	config := Config{Band: dsp.Band{Low: 3, High: 25}, Wavelet: dsp.Ricker(10, 0)}
	_, want := prepare(t, Options{}, config, s, plane)
	// The second method takes the wavelet's delay for travel time.
	for method, tolerance := range map[string]float64{"direct": 0.01, "Reflected": 0.07} {
		_, got := prepare(t, Options{LineSource: method, LineSourceVelocity: velocity}, config, s, point)
		if miss := relativeError(got.Observed.Data, want.Observed.Data); !(miss < tolerance) {
			t.Errorf("%s: off by %.3f", method, miss)
		}
	}
}

// In a plane wave going down, density times particle velocity is pressure over wave speed.
func TestGeophoneRecordsTheParticleVelocityOfAPlaneWave(t *testing.T) {
	const velocity = 2500
	for _, band := range []dsp.Band{{High: 20}, {Low: 5, High: 15}} {
		source := dsp.Ricker(10, 0)
		chain, err := NewChain(Options{Receivers: "geophone"}, Config{Band: band, Recorded: recorded, Wavelet: source, Grid: testGrid})
		if err != nil {
			t.Fatal(err)
		}
		axis := chain.Axis(recorded)
		var pressures []float32
		for _, p := range chain.Receivers([]grid.Point{{0, 0, 500}}) {
			wavelet := gather.Gather{Axis: axis, Data: chain.Wavelet(source, axis)}
			wavelet.Start += p[grid.Z] / velocity
			pressures = append(pressures, dsp.Resample(wavelet, axis, dsp.Band{}).Data...)
		}
		source.Start += 500.0 / velocity
		want := dsp.Resample(source, axis, band).Data
		dsp.Scale(want, want, 1.0/velocity)
		if miss := relativeError(chain.Record(pressures, axis.Samples), want); !(miss < 0.015) {
			t.Errorf("%v: off by %.3f", band, miss)
		}
		bottom := testGrid.End()[grid.Z]
		got, inside := chain.Receivers([]grid.Point{{}, {0, 0, bottom}}), []grid.Point{{}, {0, 0, 10}, {0, 0, bottom - 10}, {0, 0, bottom}}
		if !slices.Equal(got, inside) {
			t.Errorf("dipoles at the grid's edges lie at %v", got)
		}
	}
}
