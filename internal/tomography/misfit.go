package tomography

import (
	"math"

	"skipless/internal/dsp"
)

// medianSize is that of a normal value, in standard deviations.
const medianSize = 0.6745

// Spread returns the RMS of values about zero, with no more weight for a stray
// than for a value at twice the result (Huber's proposal 2). For normal values it
// is their standard deviation, and a fifth of them may be strays.
func Spread(values []float64) float64 {
	const (
		clip         = 2
		clippedShare = 0.9205 // of a normal variance, which that clip leaves
		passes       = 10
	)
	sizes := make([]float64, len(values))
	for i, value := range values {
		sizes[i] = math.Abs(value)
	}
	spread := dsp.Median(sizes) / medianSize
	for range passes {
		var sum float64
		for _, size := range sizes {
			size = min(size, clip*spread)
			sum += size * size
		}
		spread = math.Sqrt(sum / clippedShare / float64(max(len(sizes), 1)))
	}
	return spread
}

// misfit says how far times lie from the picks.
//
// A pick's miss is counted in its own errors. It costs its square while it is
// small, and only its logarithm beyond a limit (Cauchy's loss), so that a stray
// pick pulls less the further off it is.
type misfit struct {
	shots []Shot
	// limit is the miss at which a pick has half its weight.
	limit float64
	// mistimed marks the shots whose trigger is taken to be wrong. Their picks are
	// fitted with whatever delay suits them best.
	mistimed []bool
}

// strayLimit is the limit, in spreads of the misses. It costs 3 % of the precision
// of least squares if there are no strays.
const strayLimit = 3

// delay is how much later a shot's picks are than its times, if it is mistimed.
func (f misfit) delay(shot int, times []float64) float64 {
	if !f.mistimed[shot] {
		return 0
	}
	const passes = 4
	delay := medianDelay(f.shots[shot], times)
	for range passes {
		var sum, weights float64
		for i, p := range f.shots[shot].Picks {
			weight := f.weight(p, p.Time-delay-times[i])
			sum, weights = sum+weight*(p.Time-times[i]), weights+weight
		}
		delay = sum / weights
	}
	return delay
}

func medianDelay(s Shot, times []float64) float64 {
	delays := make([]float64, len(times))
	for i, p := range s.Picks {
		delays[i] = p.Time - times[i]
	}
	return dsp.Median(delays)
}

// weight is that of a pick's squared miss, in seconds, in least squares with the same gradient.
func (f misfit) weight(p Pick, miss float64) float64 {
	return 1 / (p.Error*p.Error + miss*miss/(f.limit*f.limit))
}

// misses visits each pick with how much later it is than its time.
func (f misfit) misses(times [][]float64, visit func(shot int, p Pick, miss float64)) {
	for shot, s := range f.shots {
		delay := f.delay(shot, times[shot])
		for i, p := range s.Picks {
			visit(shot, p, p.Time-delay-times[shot][i])
		}
	}
}

func (f misfit) cost(times [][]float64) (cost float64) {
	f.misses(times, func(_ int, p Pick, miss float64) {
		miss /= p.Error * f.limit
		cost += f.limit * f.limit * math.Log1p(miss*miss)
	})
	return cost
}

// spread returns that of the misses, in their errors and in seconds.
func (f misfit) spread(times [][]float64) (inErrors, inSeconds float64) {
	var relative, absolute []float64
	f.misses(times, func(_ int, p Pick, miss float64) {
		relative, absolute = append(relative, miss/p.Error), append(absolute, miss)
	})
	return Spread(relative), Spread(absolute)
}
