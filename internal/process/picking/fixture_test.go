package picking

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

// A site is soil of changing thickness on rock, whose first breaks are known in closed form.
type site struct {
	soil, rock float64 // m/s
	// noise is the root mean square of the noise, against the first lobe at 100 m.
	noise float64
	// late holds the trigger errors by shot, and reversed the channels that are upside down.
	late     map[int]float64
	reversed []int
}

const hammerFrequency = 55 // Hz

// delay is the time that a head wave loses in the soil at a place.
func (site) delay(at grid.Point) float64 {
	return 0.009 + 0.002*math.Sin(at[grid.X]/17+at[grid.Y]/23) + 0.0004*math.Sin(at[grid.X]/2.3)
}

func (s site) firstBreak(source, receiver grid.Point) float64 {
	distance := apart(source, receiver)
	return min(distance/s.soil, s.delay(source)+s.delay(receiver)+distance/s.rock)
}

// blow starts at time zero with a lobe that is smaller than the second, as a hammer's does.
func blow(time, frequency float64) float64 {
	cycles := time * frequency
	if cycles <= 0 || cycles > 5 {
		return 0
	}
	return -4 * math.Sin(2*math.Pi*cycles) * math.Pow(cycles, 0.7) * math.Exp(-1.6*cycles*cycles)
}

// record simulates a shot with ground roll, an air wave, noise and clipping.
func (s site) record(index int, shot survey.Shot) gather.Gather {
	g := gather.New(shot.Axis, len(shot.Receivers))
	g.Offsets, g.Lines = shot.Offsets(), shot.Lines
	noise, random := g.Clone(), rand.New(rand.NewPCG(uint64(index), 7))
	for i := range noise.Data {
		noise.Data[i] = float32(random.NormFloat64())
	}
	noise = dsp.Resample(noise, g.Axis, dsp.Band{Low: 10, High: 150})
	_, level := dsp.Moments(noise.Data)
	for r, receiver := range shot.Receivers {
		distance, first := apart(shot.Source, receiver), s.firstBreak(shot.Source, receiver)
		gain := 100 / (distance + 1)
		if slices.Contains(s.reversed, shot.Channels[r]) {
			gain = -gain
		}
		for i := range g.Samples {
			t := g.Time(i) - s.late[index]
			waves := blow(t-first, hammerFrequency) + 8*blow(t-0.008-distance/(0.8*s.soil), 25) + 0.3*blow(t-distance/340, 400)
			g.Trace(r)[i] = float32(min(max(gain*waves+s.noise/level*float64(noise.Trace(r)[i]), -120), 120))
		}
	}
	return g
}

var testAxis = gather.Axis{Start: -0.02, Interval: 0.0005, Samples: 500}

// spread is a shot into so many receivers 3 m apart along x, on each of some lines.
func spread(source grid.Point, firstX float64, receivers int, ys ...float64) survey.Shot {
	shot := survey.Shot{Source: source, Axis: testAxis}
	for line, y := range ys {
		for r := range receivers {
			shot.Receivers = append(shot.Receivers, grid.Point{firstX + 3*float64(r), y})
			shot.Channels = append(shot.Channels, len(shot.Receivers))
			if len(ys) > 1 {
				shot.Lines = append(shot.Lines, line)
			}
		}
	}
	return shot
}

// fixedSpread is nine shots, 12 m apart from firstX on, into 36 receivers.
func fixedSpread(firstX float64) (shots []survey.Shot) {
	for k := range 9 {
		shots = append(shots, spread(grid.Point{firstX + 12*float64(k)}, 0, 36, 0))
	}
	return shots
}

// readerOf reads gathers that are in memory.
func readerOf(gathers []gather.Gather) Reader {
	return func(shots []int, measure func(int, gather.Gather) []float64) (results [][]float64, _ error) {
		for _, s := range shots {
			results = append(results, measure(s, gathers[s]))
		}
		return results, nil
	}
}

func (s site) pick(tb testing.TB, shots []survey.Shot) Result {
	tb.Helper()
	var gathers []gather.Gather
	for index, shot := range shots {
		gathers = append(gathers, s.record(index, shot))
	}
	result, err := Survey(shots, true, readerOf(gathers))
	if err != nil {
		tb.Fatal(err)
	}
	return result
}

// misses returns how much later than the truth each pick is, in milliseconds.
func (s site) misses(shots []survey.Shot, picks []Pick) (misses []float64) {
	for _, p := range picks {
		misses = append(misses, 1e3*(p.Time-s.firstBreak(shots[p.Shot].Source, shots[p.Shot].Receivers[p.Trace])))
	}
	return misses
}

func rootMeanSquare(values []float64) (sum float64) {
	for _, value := range values {
		sum += value * value
	}
	return math.Sqrt(sum / float64(len(values)))
}
