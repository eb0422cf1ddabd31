package solver

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"skipless/internal/grid"
)

// analytic is the pressure at a distance from a Ricker source in a uniform medium.
func analytic(threeD bool, distance, speed, peak, time float64) float64 {
	delay := distance / speed
	if threeD {
		return rickerAt(peak, time-delay) / (4 * math.Pi * distance)
	}
	if time <= delay {
		return 0
	}
	// Substituting delay × cosh(u) for the lag removes the singularity.
	const nodes = 100
	low, high := math.Acosh(max(1, (time-3/peak)/delay)), math.Acosh(time/delay)
	var sum float64
	for i := range nodes {
		sum += rickerAt(peak, time-delay*math.Cosh(low+(float64(i)+0.5)/nodes*(high-low)))
	}
	return sum * (high - low) / nodes / (2 * math.Pi)
}

// checkAnalytic simulates a uniform medium and bounds the relative error of
// the gather and of its worst trace.
func checkAnalytic(t *testing.T, config Config, speed, peak float64, shot Shot, limit float64) {
	t.Helper()
	source := shot.Sources[0].Position
	shot.Sources[0].Wavelet = ricker(peak, shot.Interval)
	traces := simulate(t, config, slices.Repeat([]float32{float32(speed)}, config.Grid.Cells()), shot)
	var worst float64
	var exact []float32
	for r, receiver := range shot.Receivers {
		horizontal := math.Hypot(receiver[grid.X]-source[grid.X], receiver[grid.Y]-source[grid.Y])
		want := make([]float32, shot.Samples)
		for i := range want {
			from := func(depth float64) float32 {
				return float32(analytic(config.Grid.Is3D(), math.Hypot(horizontal, receiver[grid.Z]-depth), speed, peak, float64(i)*shot.Interval))
			}
			want[i] = from(source[grid.Z])
			if config.FreeSurface {
				want[i] -= from(-source[grid.Z])
			}
		}
		worst = max(worst, relativeError(traces[r*shot.Samples:][:shot.Samples], want))
		exact = append(exact, want...)
	}
	gather := relativeError(traces, exact)
	t.Logf("gather %.2f %%, worst trace %.2f %%", 100*gather, 100*worst)
	if !(gather < 0.01 && worst < limit) {
		t.Errorf("want at most 1 %% and %g %%", 100*limit)
	}
}

func TestUniformMediumMatchesTheAnalyticSolution(t *testing.T) {
	for order, peak := range map[int]float64{4: 9, 6: 14, 8: 16, 10: 18} {
		for _, freeSurface := range []bool{false, true} {
			t.Run(fmt.Sprintf("order %d, free surface %v", order, freeSurface), func(t *testing.T) {
				config := Config{
					Grid:  Grid{Shape: [3]int{121, 1, 81}, Spacing: [3]float64{10, 0, 8}},
					Order: order, FreeSurface: freeSurface, MinVelocity: 2000, MaxVelocity: 2000, MaxFrequency: 3 * peak,
				}
				shot := Shot{
					Sources:   []Source{{Position: Point{203.7, 0, 5.3}}},
					Receivers: []Point{{1200, 0, 640}, {0, 0, 333.3}, {777.7, 0, 21}, {204, 0, 636}, {400, 0, 3.1}},
					Interval:  0.004, Samples: 250,
				}
				// Under a free surface, the ghosts leave so little of a wave that runs
				// along it that what the layers reflect of one that runs down shows.
				checkAnalytic(t, config, 2000, peak, shot, map[bool]float64{false: 0.005, true: 0.04}[freeSurface])
			})
		}
	}
}

func TestUniformCubeMatchesTheAnalyticSolution(t *testing.T) {
	for _, freeSurface := range []bool{false, true} {
		t.Run(fmt.Sprintf("free surface %v", freeSurface), func(t *testing.T) {
			config := Config{
				Grid:  Grid{Shape: [3]int{38, 27, 25}, Spacing: [3]float64{10, 11, 9}},
				Order: 8, FreeSurface: freeSurface, MinVelocity: 2000, MaxVelocity: 2000, MaxFrequency: 48,
			}
			shot := Shot{
				Sources:   []Source{{Position: Point{63.7, 51, 15.3}}},
				Receivers: []Point{{370, 286, 216}, {0, 200, 133.3}, {277.7, 3, 21}, {200, 140, 3.1}},
				Interval:  0.004, Samples: 120,
			}
			checkAnalytic(t, config, 2000, 16, shot, 0.01)
		})
	}
}

// Waves that skim an absorbing top for 9 km are the hardest case for a layer,
// at wavelengths from ten times its thickness down to less than it.
func TestGrazingWavesAreAbsorbed(t *testing.T) {
	for _, c := range []struct{ spacing, peak, speed, limit float64 }{{24, 1, 1500, 0.007}, {24, 4, 1500, 0.005}, {96, 1, 1500, 0.005}, {24, 2, 5000, 0.015}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			config := Config{
				Grid:  Grid{Shape: [3]int{int(9216/c.spacing) + 1, 1, 30}, Spacing: [3]float64{c.spacing, 0, c.spacing}},
				Order: 8, MinVelocity: 1400, MaxVelocity: 6000, MaxFrequency: 3 * c.peak,
			}
			shot := Shot{
				Sources:   []Source{{Position: Point{96, 0, 48}}},
				Receivers: []Point{{1000, 0, 48}, {3000, 0, 48}, {6000, 0, 48}, {9100, 0, 48}},
				Interval:  0.02, Samples: int((9000/c.speed + 4/c.peak) / 0.02),
			}
			checkAnalytic(t, config, c.speed, c.peak, shot, c.limit)
		})
	}
}

func TestLongRunsDieAway(t *testing.T) {
	for order := 4; order <= 10; order += 2 {
		for _, freeSurface := range []bool{false, true} {
			s := newScene([3]int{30, 1, 20}, order, freeSurface)
			for i := range s.velocity {
				s.velocity[i] = []float32{1400, 3300, 3300, 2000, 3300}[i/7%5]
			}
			s.config.MaxFrequency, s.shot.Interval, s.shot.Samples = 12, 0.02, 2500 // 28,000 steps or more
			s.shot.Receivers, s.shot.Sources = s.shot.Receivers[:1], []Source{{s.shot.Sources[0].Position, ricker(4, 0.02)}}
			s.shot.Sources[0].Wavelet[18] += 0.1 // a mean, which a free outer edge would turn into a drift
			trace := simulate(t, s.config, s.velocity, s.shot)
			late := math.Sqrt(dot(trace[2400:], trace[2400:]) / dot(trace[:100], trace[:100]))
			t.Logf("order %d, free surface %v: %.1e", order, freeSurface, late)
			if !(late < 2e-3) {
				t.Errorf("order %d, free surface %v: the end is %.1e of the start", order, freeSurface, late)
			}
		}
	}
}
