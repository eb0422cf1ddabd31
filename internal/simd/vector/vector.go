// Package vector holds the loops over a trace's samples that the matching
// misfits spend their time in. Each has a Go form, which defines it, and an AVX2
// form that gives the same bits, so results do not depend on the processor.
//
// The first argument of every function has a length that came from [Pad]. The
// float32 conversions around products forbid fused multiply-adds.
package vector

import "math"

//go:generate go run ./generate -out vector_amd64.s -stubs stubs_amd64.go -pkg vector

// block is how many samples one pass of a vector loop handles.
const block = 32

// Pad rounds a number of samples up to a length that this package accepts.
func Pad(samples int) int { return max(samples+block-1, block) / block * block }

func accelerated(row int) bool {
	if row == 0 || row%block != 0 {
		panic("vector: the length did not come from Pad")
	}
	return hasAVX2
}

// Correlate sets out[t] to the sum over k of taps[k]·in[t+k]. There is at least one tap.
func Correlate(out, in, taps []float32) {
	in = in[:len(out)+len(taps)-1]
	_ = taps[0]
	if accelerated(len(out)) {
		correlateAVX2(out, in, taps)
		return
	}
	clear(out)
	for k, tap := range taps {
		for t, sample := range in[k:][:len(out)] {
			out[t] += float32(tap * sample)
		}
	}
}

// PushSigns shifts each code up by one bit, and sets the new bit unless the value is negative.
func PushSigns(codes []uint32, values []float32) {
	values = values[:len(codes)]
	if accelerated(len(codes)) {
		pushSignsAVX2(codes, values)
		return
	}
	for t, value := range values {
		codes[t] <<= 1
		if value >= 0 {
			codes[t]++
		}
	}
}

// Distance sets out[t] to the sum of the absolute, or squared, differences
// between column t of two matrices. Both have the given stride and at least one row.
func Distance(out, a, b []float32, stride, rows int, squared bool) {
	size := (rows-1)*stride + len(out)
	a, b = a[:size], b[:size]
	if accelerated(len(out)) {
		if squared {
			squaredDistanceAVX2(out, a, b, stride, rows)
		} else {
			absoluteDistanceAVX2(out, a, b, stride, rows)
		}
		return
	}
	clear(out)
	for row := range rows {
		for t := range out {
			difference := a[row*stride+t] - b[row*stride+t]
			if squared {
				out[t] += float32(difference * difference)
			} else {
				out[t] += math.Float32frombits(math.Float32bits(difference) &^ (1 << 31))
			}
		}
	}
}

// KeepLeast replaces least[t] by values[t], and labels[t] by label, where the value is smaller.
func KeepLeast(least []float32, labels []int32, values []float32, label int32) {
	labels, values = labels[:len(least)], values[:len(least)]
	if accelerated(len(least)) {
		keepLeastAVX2(least, labels, values, label)
		return
	}
	for t, value := range values {
		if value < least[t] {
			least[t], labels[t] = value, label
		}
	}
}

// Blend sets out to a·x + b·y. Out may be x or y.
func Blend(out []float32, a float32, x []float32, b float32, y []float32) {
	x, y = x[:len(out)], y[:len(out)]
	if accelerated(len(out)) {
		blendAVX2(out, a, x, b, y)
		return
	}
	for t := range out {
		out[t] = float32(a*x[t]) + float32(b*y[t])
	}
}

// Energy is the sum of the squares of x.
func Energy(x []float32) float32 {
	var lanes [8]float32
	if accelerated(len(x)) {
		energyAVX2(x, &lanes)
	} else {
		for t, sample := range x {
			lanes[t%8] += float32(sample * sample)
		}
	}
	return lanes[0] + lanes[1] + lanes[2] + lanes[3] + (lanes[4] + lanes[5] + lanes[6] + lanes[7])
}

// Least is the first index of the smallest value. No value may be NaN.
func Least(values []float32) int {
	if accelerated(len(values)) {
		return leastAVX2(values)
	}
	least := 0
	for t, value := range values {
		if value < values[least] {
			least = t
		}
	}
	return least
}

// Reach is the step of a shortest-path search among samples. It sets out[t] to
// (sample − others[t])² + base + tolls[t] − prices[t].
func Reach(out []float32, sample float32, others []float32, base float32, tolls, prices []float32) {
	others, tolls, prices = others[:len(out)], tolls[:len(out)], prices[:len(out)]
	if accelerated(len(out)) {
		reachAVX2(out, sample, others, base, tolls, prices)
		return
	}
	for t := range out {
		difference := sample - others[t]
		out[t] = float32(difference*difference) + base + tolls[t] - prices[t]
	}
}
