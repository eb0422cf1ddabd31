package misfits

import (
	"math"

	"skipless/internal/simd/vector"
)

// matcher finds, for each observed sample, the synthetic sample with the nearest
// features (Zhou and others 2023, equations 2 to 5).
type matcher struct {
	kernels [][]float32
	reach   int     // the largest shift, in samples
	squared bool    // sums squared differences, not absolute ones
	window  float64 // samples over which distances are averaged
	// arrival, unless it is zero, takes features of the rate at which energy grows, not
	// of amplitude. It is the number of samples that a first arrival lasts.
	arrival int
	// group is how many traces share one match, which also looks at the groups
	// either side. Zero matches each trace by itself.
	group int
	// shiftPenalty raises distances by this share for each sample of shift.
	shiftPenalty float64
}

// features holds one row a kernel, with reach samples either side.
type features struct {
	values []float32
	stride int
}

// extract overwrites f with a balanced trace's features. Beyond the trace they are
// zero, as those of silence are.
func (m matcher) extract(f features, padded paddedTrace, trace []float32, floor float32) {
	if m.arrival > 0 {
		growthRate(padded.samples, trace, floor, m.arrival)
	} else {
		for t, sample := range trace {
			padded.samples[t] = magnitude(sample)
		}
	}
	for w, taps := range m.kernels {
		row := f.values[w*f.stride+m.reach:][:len(padded.row)]
		padded.convolve(row, taps)
		clear(row[len(trace):])
		if energy := vector.Energy(row); energy > 0 {
			vector.Blend(row, 1/squareRoot(energy), row, 0, row)
		}
	}
}

// growthRate sets out to each sample's power over the energy that has arrived, plus a
// share, floor, of the first arrival's. A weak first arrival then stands out as a strong
// one does, and the coda, which a smooth model cannot make, fades.
func growthRate(out, trace []float32, floor float32, arrival int) {
	first, _ := energyAndProduct(trace[:min(onset(trace, floor)+arrival, len(trace))], trace)
	arrived := floor * (float32(first) + floor)
	for t, sample := range trace {
		arrived += float32(sample * sample)
		out[t] = sample * sample / arrived
	}
}

// onset is the sample at which a trace's energy passes a level, or else its length.
func onset(trace []float32, level float32) int {
	var arrived float32
	for t, sample := range trace {
		arrived += float32(sample * sample)
		if arrived > level {
			return t
		}
	}
	return len(trace)
}

// onsetFloor is the share of a balanced trace's energy under which nothing counts as
// an arrival. It rises with the noise: what the observed trace holds in the first half
// of the time before the synthetic's first arrival.
func onsetFloor(synthetic, observed []float32) float32 {
	const (
		least       = 1e-3 // of the energy: an arrival of about 3 % of the trace's amplitude
		noiseMargin = 8    // times the noise's energy, so that noise alone does not pass
	)
	noise, _ := energyAndProduct(observed[:onset(synthetic, least)/2], observed)
	return float32(least + noiseMargin*noise)
}

// shiftAt orders shifts 0, 1, −1, 2, …, so that a tie goes to the smaller.
func shiftAt(k int) int { return (k + 1) / 2 * (k%2*2 - 1) }

// shifts returns t_s − t_o in samples: positive where the synthetic is early.
func (m matcher) shifts(synthetic, observed Gather) rows {
	traces, samples := observed.Traces(), observed.Samples
	shifts := newRows(traces, samples)
	padded, stride := newPaddedTrace(samples, m.kernels...), shifts.stride+2*m.reach
	u, d := features{make([]float32, len(m.kernels)*stride), stride}, features{make([]float32, len(m.kernels)*stride), stride}
	distance, size := make([]float32, shifts.stride), max(m.group, 1)
	// sum overwrites a volume, one row a shift, with the distances of a group.
	sum := func(volume rows, first int) {
		clear(volume.values)
		for i := first; i < min(first+size, traces); i++ {
			floor := onsetFloor(synthetic.Trace(i), observed.Trace(i))
			m.extract(u, padded, synthetic.Trace(i), floor)
			m.extract(d, padded, observed.Trace(i), floor)
			for k := range volume.count {
				vector.Distance(distance, d.values[m.reach:], u.values[m.reach-shiftAt(k):], stride, len(m.kernels), m.squared)
				vector.Blend(volume.row(k), 1, volume.row(k), 1, distance)
			}
		}
	}
	newVolume := func() rows { return newRows(2*m.reach+1, samples) }
	before, own, after, total := newVolume(), newVolume(), newVolume(), newVolume()
	sum(after, 0)
	for first := 0; first < traces; first += size {
		before, own, after = own, after, before
		sum(after, first+size)
		copy(total.values, own.values)
		if m.group > 0 {
			vector.Blend(total.values, 1, total.values, 1, before.values)
			vector.Blend(total.values, 1, total.values, 1, after.values)
		}
		total.smoothAlong(m.window)
		m.choose(shifts.row(first), total)
		for i := first + 1; i < min(first+size, traces); i++ {
			copy(shifts.row(i), shifts.row(first))
		}
	}
	return shifts
}

// choose sets each sample's shift to that of the least distance. It changes volume.
func (m matcher) choose(shifts []float32, volume rows) {
	best, least := make([]int32, volume.stride), volume.row(0)
	for k := 1; k < volume.count; k++ {
		row := volume.row(k)
		vector.Blend(row, float32(1+m.shiftPenalty*math.Abs(float64(shiftAt(k)))), row, 0, row)
		vector.KeepLeast(least, best, row, int32(shiftAt(k)))
	}
	for t, shift := range best {
		shifts[t] = float32(shift)
	}
}
