package solver

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/fault"
)

// A wave of the shortest allowed length is timed between two receivers.
func TestPointsPerWavelengthKeepsThePhaseVelocity(t *testing.T) {
	const speed, spacing, interval = 2000, 10, 0.002
	for order := 4; order <= 10; order += 2 {
		frequency := speed / (spacing * PointsPerWavelength(order))
		config := Config{
			Grid:  Grid{Shape: [3]int{120, 1, 40}, Spacing: [3]float64{spacing, 0, spacing}},
			Order: order, MinVelocity: speed, MaxVelocity: speed, MaxFrequency: 1.5 * frequency,
		}
		shot := Shot{
			Sources:   []Source{{Point{50, 0, 200}, ricker(frequency/2, interval)}},
			Receivers: []Point{{550, 0, 200}, {1150, 0, 200}}, Interval: interval, Samples: 500,
		}
		traces := simulate(t, config, slices.Repeat([]float32{speed}, config.Grid.Cells()), shot)
		lag := func(trace []float32, distance float64) float64 {
			var cosine, sine float64
			for i, value := range trace {
				s, c := math.Sincos(2 * math.Pi * frequency * (float64(i)*interval - distance/speed - 3/frequency))
				cosine, sine = cosine+c*float64(value), sine+s*float64(value)
			}
			return math.Atan2(sine, cosine)
		}
		slowness := (lag(traces[500:], 1100) - lag(traces[:500], 500)) / (2 * math.Pi * frequency * 600 / speed)
		if !(slowness > 0.002 && slowness < 0.0033) {
			t.Errorf("order %d, %g points: the wave is %.3f %% slow", order, PointsPerWavelength(order), 100*slowness)
		}
	}
}

func TestTheEnvironmentPicksTheKernelUnlessTheConfigDoes(t *testing.T) {
	config := smallScene().config
	t.Setenv("SKIPLESS_KERNEL", "go")
	if got := must(New(config)).Kernel(); got != "go" {
		t.Errorf("got the %s kernel", got)
	}
	t.Setenv("SKIPLESS_KERNEL", "fastest")
	if _, err := New(config); !fault.IsInput(err) {
		t.Errorf("an unknown kernel gave %v", err)
	}
	config.Kernel = "go"
	if _, err := New(config); err != nil {
		t.Error(err)
	}
}

func TestTheFilterCacheDropsWhatWasUsedLongestAgo(t *testing.T) {
	var cache filterCache
	quarter := newBanded([]span{{0, filterCacheWeights / 4}})
	for steps := range 4 {
		cache.put(filterKey{steps: steps}, quarter)
	}
	cache.get(filterKey{steps: 0})
	cache.put(filterKey{steps: 4}, quarter)
	for steps := range 5 {
		if kept := cache.get(filterKey{steps: steps}) != nil; kept != (steps != 1) {
			t.Errorf("matrix %d: kept is %v", steps, kept)
		}
	}
}
