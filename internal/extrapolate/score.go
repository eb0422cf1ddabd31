package extrapolate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/survey"
)

// Score compares predicted traces with true ones.
type Score struct {
	// Correlation is the median over the traces that hold something.
	Correlation float64
	// Error is the root mean square of the difference, over that of the truth.
	Error float64
}

// Compare scores a prediction against the truth, which is on the same axis.
func Compare(predicted, truth gather.Gather) Score {
	var correlations []float64
	var miss float64
	whole := dsp.Dot(truth.Data, truth.Data)
	for trace := range truth.Traces() {
		p, t := predicted.Trace(trace), truth.Trace(trace)
		pp, pt, tt := dsp.Dot(p, p), dsp.Dot(p, t), dsp.Dot(t, t)
		miss += pp - 2*pt + tt
		if tt > quietest*quietest*whole/float64(truth.Traces()) {
			correlations = append(correlations, pt/math.Max(math.Sqrt(pp*tt), math.SmallestNonzeroFloat64))
		}
	}
	return Score{Correlation: dsp.Median(correlations), Error: math.Sqrt(max(miss, 0) / math.Max(whole, math.SmallestNonzeroFloat64))}
}

// Linear is a filter from recorded traces to their missing band: what a network
// must beat to have learnt anything but deconvolution.
type Linear struct {
	taps []float64
	step int // input samples to one of output
}

// FitLinear returns the filter, reaching so many seconds either way, that takes
// input nearest to target, with every trace of one weight. The target's axis
// starts with the input's, and its interval is a multiple.
func FitLinear(input, target gather.Gather, reach float64) Linear {
	l := Linear{taps: make([]float64, 2*int(reach/input.Interval)+1), step: int(math.Round(target.Interval / input.Interval))}
	// The target is the last column, so one product gives both sides of the normal equations.
	n := len(l.taps)
	rows, normal := mat.NewDense(target.Samples, n+1, nil), mat.NewSymDense(n+1, nil)
	for trace := range input.Traces() {
		x := input.Trace(trace)
		scale := rms(x)
		if scale == 0 {
			continue
		}
		for t, y := range target.Trace(trace) {
			row := rows.RawRowView(t)
			for k := range n {
				if at := l.step*t + k - n/2; at >= 0 && at < len(x) {
					row[k] = float64(x[at])
				}
			}
			row[n] = float64(y)
		}
		blas64.Syrk(blas.Trans, 1/(scale*scale), rows.RawMatrix(), 1, normal.RawSymmetric())
	}
	const damping = 1e-9 // of the diagonal: just enough for Cholesky's method
	right := mat.NewVecDense(n, nil)
	for k := range n {
		right.SetVec(k, normal.At(k, n))
		normal.SetSym(k, k, (1+damping)*normal.At(k, k)+1e-30)
	}
	var factors mat.Cholesky
	if factors.Factorize(normal.SliceSym(0, n)) {
		_ = factors.SolveVecTo(mat.NewVecDense(n, l.taps), right) // The damping bounds the condition.
	}
	return l
}

// Apply filters traces.
func (l Linear) Apply(input gather.Gather) gather.Gather {
	output := gather.New(decimated(input.Axis, l.step), input.Traces())
	for trace := range input.Traces() {
		x, y := input.Trace(trace), output.Trace(trace)
		for t := range y {
			var sum float64
			for k, tap := range l.taps {
				if at := l.step*t + k - len(l.taps)/2; at >= 0 && at < len(x) {
					sum += tap * float64(x[at])
				}
			}
			y[t] = float32(sum)
		}
	}
	return output
}

// scoredTraces is the most that a validation takes: about the work of four steps.
const scoredTraces = 768

// sample returns traces from all over the set, and their input and target.
func (s Set) sample() (examples []example, input, target gather.Gather) {
	count := min(len(s.all), scoredTraces)
	for i := range count {
		e := s.all[survey.Scatter(i, count, len(s.all))]
		examples = append(examples, e)
		input.Axis, input.Data = e.input.Axis, append(input.Data, e.input.Trace(e.trace)...)
		target.Axis, target.Data = e.target.Axis, append(target.Data, e.target.Trace(e.trace)...)
	}
	return examples, input, target
}

// Validation is how a network does on traces that it was not trained on.
type Validation struct {
	Loss float64
	// Whole is of the missing band, and Lower of its lower half.
	Whole, Lower Score
}

// Validate scores the network on a sample of a set.
func (t *Trainer) Validate(ctx context.Context, set Set, threads int) (Validation, error) {
	examples, _, truth := set.sample()
	predicted, misses := gather.New(truth.Axis, len(examples)), gather.New(truth.Axis, len(examples))
	err := t.each(ctx, (len(examples)+shardSize-1)/shardSize, threads, func(b *batch, shard int) {
		first := shard * shardSize
		for i, trace := range b.predict(examples[first:min(first+shardSize, len(examples))]) {
			copy(predicted.Trace(first+i), trace)
			for j, y := range trace {
				misses.Trace(first + i)[j] = y/b.gain[i*len(trace)+j] - b.target[i*len(trace)+j]
			}
		}
	})
	lower := dsp.Band{High: t.Cutoff / 2}
	return Validation{
		Loss: math.Pow(rms(misses.Data), 2), Whole: Compare(predicted, truth),
		Lower: Compare(dsp.Resample(predicted, truth.Axis, lower), dsp.Resample(truth, truth.Axis, lower)),
	}, err
}

// Baseline scores, on the traces that Validate takes from the set, the linear
// filter that fits those very traces best.
func (s Set) Baseline(cutoff float64) Score {
	_, input, truth := s.sample()
	const reachPeriods = 3 // of the cutoff, either way: longer than the wavelet
	return Compare(FitLinear(input, truth, reachPeriods/cutoff).Apply(input), truth)
}
