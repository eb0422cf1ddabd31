package process

import (
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// A sourceFit finds the filter f that minimises
//
//	Σ_r weight_r Σ_{t in box_r} ((f * u_r)(t) - d_r(t))² + λ |f|²
//
// for synthetics u and observed data d. The box is a trace's window with hard
// edges. It applies after the filter, so a late wavelet can bring an arrival
// into it, and the right model leaves no residual. Dividing windowed spectra
// has neither property. Hard edges let each diagonal of the normal matrix
// follow from its first entry (the covariance method of linear prediction).
type sourceFit struct {
	chain    *Chain
	samples  int
	boxes    []box
	observed []float32 // band-passed only
}

type box struct {
	first, end int
	weight     float32
}

func newSourceFit(c *Chain, observed gather.Gather, spans []span) *sourceFit {
	f := &sourceFit{chain: c, samples: observed.Samples, observed: slices.Clone(observed.Data), boxes: make([]box, len(spans))}
	for r, s := range spans {
		f.boxes[r].first, f.boxes[r].end = s.core()
	}
	return f
}

// balance gives each trace the say that it has in the misfit: the factor by
// which gains and normalisation changed its energy. The weights are scaled to
// leave the shot's energy as it was.
func (f *sourceFit) balance(processed gather.Gather) {
	before, totalBefore := make([]float64, len(f.boxes)), 0.0
	after, totalAfter := make([]float64, len(f.boxes)), 0.0
	for r, b := range f.boxes {
		plain, weighted := f.observed[r*f.samples:][b.first:b.end], processed.Trace(r)[b.first:b.end]
		before[r], after[r] = dsp.Dot(plain, plain), dsp.Dot(weighted, weighted)
		totalBefore, totalAfter = totalBefore+before[r], totalAfter+after[r]
	}
	for r := range f.boxes {
		if before[r] > 0 && totalAfter > 0 {
			f.boxes[r].weight = float32(after[r] / totalAfter * totalBefore / before[r])
		}
	}
}

// mask sets dst to the batch that starts at trace `first`, weighted and boxed.
func (f *sourceFit) mask(dst, batch []float32, first int) []float32 {
	dst = dst[:len(batch)]
	for at := 0; at < len(batch); at += f.samples {
		b, trace := f.boxes[first+at/f.samples], dst[at:][:f.samples]
		dsp.Scale(trace[b.first:b.end], batch[at+b.first:], b.weight)
		clear(trace[:b.first])
		clear(trace[b.end:])
	}
	return dst
}

func (f *sourceFit) newFFT() *dsp.FFT { return dsp.NewFFT(f.samples + f.chain.lags.count) }

// normalEquations returns the upper triangle of the matrix, the right side, and
// the spectra of u, batch after batch.
func (f *sourceFit) normalEquations(u []float32) (power, cross []float64, spectra []dsp.Bin) {
	fft, l := f.newFFT(), f.chain.lags
	defer fft.Release()
	bins := fft.Bins()
	spectra = make([]dsp.Bin, (len(f.boxes)+dsp.Lanes-1)/dsp.Lanes*bins)
	other, powerSum, crossSum := make([]dsp.Bin, bins), make([]dsp.Bin, bins), make([]dsp.Bin, bins)
	scratch := make([]float32, dsp.Lanes*f.samples)
	for first := 0; first < len(f.boxes); first += dsp.Lanes {
		batch, spectrum := dsp.Batch(u, f.samples, first), spectra[first/dsp.Lanes*bins:][:bins]
		fft.Forward(spectrum, batch, f.samples)
		fft.Forward(other, f.mask(scratch, batch, first), f.samples)
		dsp.AddCorrelation(powerSum, other, spectrum)
		fft.Forward(other, f.mask(scratch, dsp.Batch(f.observed, f.samples, first), first), f.samples)
		dsp.AddCorrelation(crossSum, other, spectrum)
	}
	// The row of lag zero is known. A step down a diagonal moves every box one
	// sample earlier: a product enters at its start and one leaves at its end.
	n, steps := l.count, f.diagonalSteps(u)
	power = make([]float64, n*n)
	for k, sum := range f.sumLanes(fft, powerSum) {
		power[min(k, l.early)*n+max(k, l.early)] = sum
	}
	for apart := range n {
		known := l.early
		if known+apart >= n {
			known = l.early - apart
		}
		if known < 0 {
			known, power[apart] = 0, f.entry(u, 0, apart)
		}
		for j := known + 1; j+apart < n; j++ {
			power[j*n+j+apart] = power[(j-1)*n+j-1+apart] + steps[j*n+j+apart]
		}
		for j := known; j > 0; j-- {
			power[(j-1)*n+j-1+apart] = power[j*n+j+apart] - steps[j*n+j+apart]
		}
	}
	return power, f.sumLanes(fft, crossSum), spectra
}

// sumLanes returns a correlation at the filter's lags, summed over the lanes.
func (f *sourceFit) sumLanes(fft *dsp.FFT, spectrum []dsp.Bin) []float64 {
	l := f.chain.lags
	each, sum := make([]float32, dsp.Lanes*l.count), make([]float64, l.count)
	fft.Inverse(each, l.count, -l.early, spectrum)
	for i, v := range each {
		sum[i%l.count] += float64(v)
	}
	return sum
}

// entry works one entry of the matrix out from its definition, for j ≤ k.
func (f *sourceFit) entry(u []float32, j, k int) (sum float64) {
	j, k = j-f.chain.lags.early, k-f.chain.lags.early
	for r, b := range f.boxes {
		if first, end := max(b.first, k), min(b.end, f.samples+j); first < end {
			trace := u[r*f.samples:][:f.samples]
			sum += float64(b.weight) * dsp.Dot(trace[first-j:end-j], trace[first-k:])
		}
	}
	return sum
}

// diagonalSteps returns entry (j, k) less entry (j-1, k-1), for j ≤ k.
func (f *sourceFit) diagonalSteps(u []float32) []float64 {
	l := f.chain.lags
	// Each row holds, for one lag, the samples at both edges of every box.
	width := 2 * len(f.boxes)
	edges, signed := make([]float32, l.count*width), make([]float32, l.count*width)
	for r, b := range f.boxes {
		for side, edge := range [2]int{b.first, b.end} {
			weight := b.weight * float32(1-2*side)
			for j := range l.count {
				if t := edge + l.early - j; t >= 0 && t < f.samples {
					v := u[r*f.samples+t]
					edges[j*width+2*r+side], signed[j*width+2*r+side] = v, weight*v
				}
			}
		}
	}
	steps := make([]float64, l.count*l.count)
	for j := 1; j < l.count; j++ {
		for k := j; k < l.count; k++ {
			steps[j*l.count+k] = dsp.Dot(signed[j*width:][:width], edges[k*width:])
		}
	}
	return steps
}

// apply fits the filter to u and returns y = f * u, with the in-place adjoint.
//
// Write U for convolution with u, M for the boxes and A = UᵀMU + λ. A derivative
// g by y is one of Uᵀg by f. With z = A⁻¹Uᵀg, the derivative by u is
//
//	f ⋆ (g - M(z * u)) + z ⋆ M(d - y) - (z·f) ∂λ/∂u,
//
// where ⋆ is correlation.
func (f *sourceFit) apply(u []float32) (y []float32, adjoint func(g []float32)) {
	power, cross, spectra := f.normalEquations(u)
	solve := f.chain.factor(power)
	filter := solve(cross)
	fft := f.newFFT()
	defer fft.Release()
	bins := fft.Bins()
	spectrumOf := func(first int) []dsp.Bin { return spectra[first/dsp.Lanes*bins:][:bins] }
	work, response := make([]dsp.Bin, bins), filter.response(fft, false)
	y = make([]float32, len(u))
	for first := 0; first < len(f.boxes); first += dsp.Lanes {
		dsp.Filter(work, spectrumOf(first), response)
		fft.Inverse(dsp.Batch(y, f.samples, first), f.samples, 0, work)
	}
	misfit := make([]float32, len(u))
	dsp.Combine(misfit, 1, f.observed, -1, y)
	return y, func(g []float32) {
		fft := f.newFFT()
		defer fft.Release()
		sum := make([]dsp.Bin, bins)
		for first := 0; first < len(f.boxes); first += dsp.Lanes {
			fft.Forward(work, dsp.Batch(g, f.samples, first), f.samples)
			dsp.AddCorrelation(sum, work, spectrumOf(first))
		}
		z := solve(f.sumLanes(fft, sum))
		zForward, zBack, filterBack := z.response(fft, false), z.response(fft, true), filter.response(fft, true)
		scratch := make([]float32, dsp.Lanes*f.samples)
		for first := 0; first < len(f.boxes); first += dsp.Lanes {
			batch := dsp.Batch(g, f.samples, first)
			dsp.Filter(work, spectrumOf(first), zForward)
			fft.Inverse(scratch[:len(batch)], f.samples, 0, work)
			dsp.Combine(batch, 1, batch, -1, f.mask(scratch, scratch[:len(batch)], first))
			fft.Forward(work, batch, f.samples)
			dsp.Filter(sum, work, filterBack)
			fft.Forward(work, f.mask(scratch, dsp.Batch(misfit, f.samples, first), first), f.samples)
			dsp.AddFiltered(sum, work, zBack)
			fft.Inverse(batch, f.samples, 0, sum)
		}
		f.subtractDampingTerm(g, u, dsp.Dot(z.Taps, filter.Taps))
	}
}

// subtractDampingTerm takes `times` ∂λ/∂u from g. λ follows the matrix's trace,
// in which a sample counts once for each lag that brings it into its box.
func (f *sourceFit) subtractDampingTerm(g, u []float32, times float64) {
	l := f.chain.lags
	late := l.count - 1 - l.early
	for r, b := range f.boxes {
		factor := float32(2 * times * f.chain.damping() * float64(b.weight))
		derivative, trace := g[r*f.samples:][:f.samples], u[r*f.samples:][:f.samples]
		for t := max(0, b.first-late); t < min(f.samples, b.end+l.early); t++ {
			// Well inside the box, every lag counts.
			if inside := b.end - late; t == b.first+l.early && t < inside {
				dsp.Combine(derivative[t:inside], 1, derivative[t:], -factor*float32(l.count), trace[t:])
				t = inside - 1
				continue
			}
			derivative[t] -= factor * float32(min(b.end, t+late+1)-max(b.first, t-l.early)) * trace[t]
		}
	}
}
