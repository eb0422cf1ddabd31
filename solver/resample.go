package solver

import (
	"math"
	"slices"
	"sync"

	"skipless/internal/kernel"
)

// This file moves series between a shot's time axis and the solver's steps.
//
// Leapfrog at the frequency θ, in radians a step, behaves exactly as the wave
// equation does at Ω = 2 sin(θ/2). Moving a wavelet's spectrum from Ω to θ and
// a trace's back therefore removes all time dispersion (Stork 2013; Koene et
// al. 2018). With a low-pass H, sample i at time τ and step n are tied by
//
//	(1/π) ∫ H(Ω) J cos(Ωτ − θn) dθ,
//
// where J is cos(θ/2) for traces and the ratio of the two intervals for
// wavelets. That is a banded matrix, whose transpose is the exact adjoint.

// resampler makes and keeps those matrices for one time step.
type resampler struct {
	kernels      *kernel.Set
	step         float64
	epoch        int
	maxFrequency float64
	cache        filterCache
}

// rollOffShape is the Kaiser parameter of H. A filter whose roll-off is 2w
// wide reaches rollOffShape/w steps to either side.
const rollOffShape = 6

// lowPass is H: one up to pass, and zero from pass + 2 × half.
type lowPass struct{ pass, half float64 }

func (f lowPass) stop() float64 { return f.pass + 2*f.half }

func (f lowPass) reach() float64 { return rollOffShape / f.half }

// rollOff is the running integral of the main lobe of a Kaiser window's spectrum.
var rollOff = sync.OnceValue(func() []float64 {
	table := make([]float64, 513)
	for i := 1; i < len(table); i++ {
		u := float64(2*i-1)/float64(len(table)-1) - 1
		root := rollOffShape * math.Sqrt(1-u*u)
		table[i] = table[i-1] + math.Sinh(root)/root
	}
	return table
})

func (f lowPass) gain(frequency float64) float64 {
	table := rollOff()
	last := len(table) - 1
	at := max(0, (f.stop()-frequency)/(2*f.half)*float64(last))
	i := int(at)
	if i >= last {
		return 1
	}
	return (table[i] + (at-float64(i))*(table[i+1]-table[i])) / table[last]
}

// support is the steps to which a sample at a time, in steps, is tied. High
// frequencies run early, and more so the later the time.
func (f lowPass) support(time float64) span {
	early := time * math.Sqrt(1-f.stop()*f.stop()/4)
	return span{int(math.Ceil(early - f.reach())), int(math.Floor(time+f.reach())) + 1}
}

// lowPasses returns the filter of the traces, which keeps from the adjoint
// source what would alias between snapshots, and the shortest filter that
// passes the same band.
func (r *resampler) lowPasses() (sharp, short lowPass) {
	top := min(2*math.Pi*r.maxFrequency*r.step, 1.1)
	sharp = lowPass{0.96 * top, 0.34 * top}
	return sharp, lowPass{sharp.pass, max(sharp.half, min(top, (1.4-sharp.pass)/2))}
}

// epochs is how many epochs a shot runs for.
func (r *resampler) epochs(shot Shot) int {
	_, short := r.lowPasses()
	steps := int(math.Ceil(float64(shot.Samples-1)*shot.Interval/r.step + short.reach()))
	return (steps + r.epoch - 1) / r.epoch
}

// banded is a matrix each of whose rows is zero outside one run of columns.
type banded []bandedRow

type bandedRow struct {
	first   int
	weights []float32
}

// apply multiplies by the matrix. Each row of in and out has a value for every
// channel.
func (m banded) apply(kernels *kernel.Set, out, in []float32, channels int) {
	for i, row := range m {
		if result := out[i*channels:][:channels]; len(row.weights) == 0 {
			clear(result)
		} else {
			kernels.Combine(result, in[row.first*channels:], row.weights, channels)
		}
	}
}

// newBanded returns zeros in the given columns of each row.
func newBanded(columns []span) banded {
	var total int
	for _, c := range columns {
		total += c.length()
	}
	m, weights := make(banded, len(columns)), make([]float32, total)
	for i, c := range columns {
		m[i], weights = bandedRow{c.low, weights[:c.length()]}, weights[c.length():]
	}
	return m
}

func (m banded) transposed(columns int) banded {
	rows := make([]span, columns)
	for i, row := range m {
		for j := range row.weights {
			column := &rows[row.first+j]
			if column.high == 0 {
				column.low = i
			}
			column.high = i + 1
		}
	}
	t := newBanded(rows)
	for i, row := range m {
		for j, weight := range row.weights {
			column := &t[row.first+j]
			column.weights[i-column.first] = weight
		}
	}
	return t
}

func (m banded) weights() (count int) {
	for _, row := range m {
		count += len(row.weights)
	}
	return count
}

// warp returns the matrix with a row for each sample, ratio steps apart and
// each under its own filter, and a column for each of the steps.
func (r *resampler) warp(filters []lowPass, ratio float64, steps span, jacobian func(theta float64) float64) banded {
	columns := make([]span, len(filters))
	longest, highest := 0, 0.0
	for i, f := range filters {
		support := f.support(float64(i) * ratio)
		columns[i] = support.intersect(steps)
		longest, highest = max(longest, support.length()), max(highest, f.stop())
	}
	// The midpoint rule repeats each row with this period, so the copies lie
	// beyond its support.
	period := roundUp(longest+longest/4, kernel.Unit)
	nodes := int(2*math.Asin(highest/2)*float64(period)/(2*math.Pi)) + 1
	theta, omega, weight := make([]float64, nodes), make([]float64, nodes), make([]float64, nodes)
	waves := make([]float32, 2*nodes*period) // the cosine and the sine at each node
	for k := range nodes {
		theta[k] = (float64(k) + 0.5) * 2 * math.Pi / float64(period)
		omega[k], weight[k] = 2*math.Sin(theta[k]/2), 2*jacobian(theta[k])/float64(period)
		wave, turn := complex(1, 0), complex(math.Cos(theta[k]), math.Sin(theta[k]))
		for n := range period {
			waves[2*k*period+n], waves[(2*k+1)*period+n] = float32(real(wave)), float32(imag(wave))
			wave *= turn
		}
	}

	m := newBanded(columns)
	mix, row := make([]float32, 0, 2*nodes), make([]float32, period)
	for i, f := range filters {
		if columns[i].empty() {
			continue
		}
		mix = mix[:0]
		for k := 0; k < nodes && (k == 0 || omega[k] < f.stop()); k++ {
			sine, cosine := math.Sincos(omega[k]*float64(i)*ratio - theta[k]*float64(m[i].first))
			gain := weight[k] * f.gain(omega[k])
			mix = append(mix, float32(gain*cosine), float32(gain*sine))
		}
		r.kernels.Combine(row[:roundUp(columns[i].length(), kernel.Unit)], waves, mix, period)
		copy(m[i].weights, row)
		m[i].first -= steps.low
	}
	return m
}

// traceMatrix takes the field after each step to the samples of a trace. The
// last samples get ever shorter filters, so that few steps are run past them.
func (r *resampler) traceMatrix(interval float64, samples, steps int) banded {
	sharp, _ := r.lowPasses()
	ratio := interval / r.step
	filters := make([]lowPass, samples)
	for i := range filters {
		filters[i] = lowPass{sharp.pass, max(sharp.half, rollOffShape/(float64(steps)-float64(i)*ratio))}
	}
	return r.warp(filters, ratio, span{1, steps + 1}, func(theta float64) float64 { return math.Cos(theta / 2) })
}

// waveletMatrix takes the samples of a wavelet to the source term of each step.
func (r *resampler) waveletMatrix(interval float64, samples, steps int) banded {
	_, f := r.lowPasses()
	ratio := interval / r.step
	if nyquist := math.Pi / ratio; nyquist < f.pass+f.half {
		f.half = max(nyquist-f.pass, nyquist/10)
		f.pass = nyquist - f.half
	}
	filters := slices.Repeat([]lowPass{f}, samples)
	return r.warp(filters, ratio, span{0, steps}, func(float64) float64 { return ratio }).transposed(steps)
}
