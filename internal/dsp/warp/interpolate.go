package warp

import "math"

// A windowed sinc of eight taps is good to 1 % up to 0.6 of Nyquist.
const (
	taps      = 8
	phaseBits = 8
	phases    = 1 << phaseBits
	// windowShape, of an "exponential of a semicircle", brings the ends down to 1 %.
	windowShape = 4.6
)

var sincs, sincSlopes = makeSincs()

func makeSincs() (values, slopes [phases][taps]float32) {
	sinc := func(x float64) float64 {
		switch {
		case x == 0:
			return 1
		case x == math.Round(x):
			return 0
		}
		window := math.Exp(windowShape * (math.Sqrt(max(1-x*x/(taps*taps/4), 0)) - 1))
		return window * math.Sin(math.Pi*x) / (math.Pi * x)
	}
	const h = 1e-4 // samples: the step of a central difference
	for phase := range phases {
		for tap := range taps {
			x := float64(phase)/phases - float64(tap-(taps/2-1))
			values[phase][tap] = float32(sinc(x))
			slopes[phase][tap] = float32((sinc(x+h) - sinc(x-h)) / (2 * h))
		}
	}
	return values, slopes
}

// resample sets out[t] to the trace at sample start + t + shifts[t], and slope,
// unless it is nil, to the trace's derivative there. The trace is zero past its ends.
func resample(out, slope, trace []float32, start int, shifts []float32) {
	var edge [taps]float32
	for t, shift := range shifts {
		position := (start+t)*phases + int(math.Floor(float64(shift*phases+0.5)))
		first, phase := position>>phaseBits-(taps/2-1), position&(phases-1)
		near := &edge
		if first >= 0 && first+taps <= len(trace) {
			near = (*[taps]float32)(trace[first:])
		} else {
			clear(edge[:])
			for j := max(-first, 0); j < min(taps, len(trace)-first); j++ {
				near[j] = trace[first+j]
			}
		}
		out[t] = dot(near, &sincs[phase])
		if slope != nil {
			slope[t] = dot(near, &sincSlopes[phase])
		}
	}
}

func dot(a, b *[taps]float32) float32 {
	return (a[0]*b[0] + a[1]*b[1] + (a[2]*b[2] + a[3]*b[3])) + (a[4]*b[4] + a[5]*b[5] + (a[6]*b[6] + a[7]*b[7]))
}

// upsample writes the trace at twice its rate.
func upsample(out, trace []float32) {
	for t, sample := range trace {
		out[2*t] = sample
		if first := t - (taps/2 - 1); first >= 0 && first+taps <= len(trace) {
			out[2*t+1] = dot((*[taps]float32)(trace[first:]), &sincs[phases/2])
		} else {
			out[2*t+1] = (sample + trace[min(t+1, len(trace)-1)]) / 2
		}
	}
}
