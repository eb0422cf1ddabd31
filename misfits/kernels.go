package misfits

import (
	"math"
	"math/rand/v2"
)

// The papers' shortest and longest kernels are 5 and 401 ms at 20 Hz. These are
// the same in dominant periods.
const (
	papersShortestPeriods = 0.1
	papersLongestPeriods  = 8
)

// kernelFamily describes the convolution kernels with which cafwi and dcfwi
// extract features: one shape at evenly spaced lengths.
type kernelFamily struct {
	shape             string // gaussian, equal, random or hyperbolic
	count             int
	shortest, longest float64 // s; zero to follow the dominant period
	periods           float64 // the default of longest
	alpha             float64 // a Gaussian's half length over its standard deviation
}

// readLengths reads the settings that cafwi and dcfwi share.
func (f *kernelFamily) readLengths(check *settings, shortest, longest, alpha *float64) {
	f.shortest, f.longest = check.seconds("shortest", shortest), check.seconds("longest", longest)
	f.alpha = check.number("alpha", alpha, 1, 0, 100)
	if f.longest > 0 {
		check.number("shortest", shortest, 0, 0, f.longest)
	}
}

// kernels returns the taps of each length, which is odd (Dong et al. 2020,
// equations 5 to 8).
func (f kernelFamily) kernels(axis Axis, c Context) [][]float32 {
	shortest, longest := f.shortest, f.longest
	if longest == 0 {
		longest = max(f.periods*c.period(axis), shortest)
	}
	if shortest == 0 {
		shortest = min(papersShortestPeriods*c.period(axis), longest)
	}
	random := rand.New(rand.NewPCG(c.Seed, 0))
	kernels := make([][]float32, f.count)
	for w := range kernels {
		length := longest - (longest-shortest)*float64(f.count-1-w)/float64(max(f.count-1, 1))
		half := int(min(math.Round((length/axis.Interval-1)/2), float64(axis.Samples)))
		half = max(half, 0)
		if f.shape == "hyperbolic" {
			half = max(half, 1) // its middle tap is zero
		}
		kernels[w] = make([]float32, 2*half+1)
		for n := -half; n <= half; n++ {
			kernels[w][half+n] = float32(f.tap(n, half, random))
		}
	}
	return kernels
}

// tap is a kernel's value n samples from its middle.
func (f kernelFamily) tap(n, half int, random *rand.Rand) float64 {
	switch f.shape {
	case "equal":
		return 1
	case "random":
		return random.Float64()
	case "hyperbolic":
		if n == 0 {
			return 0
		}
		return 1 / float64(n)
	default:
		x := f.alpha * float64(n) / float64(half+1)
		return math.Exp(-x * x / 2)
	}
}
