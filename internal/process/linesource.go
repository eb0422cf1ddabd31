package process

import (
	"cmp"
	"math"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// toLineSource turns what a point source gave into what a line source would
// have, in the far field: it convolves with 1/√t and scales by √(2 v path)
// (Forbriger, Groos and Schäfer 2014). For "direct" waves the path is the
// distance from the source, and for "reflected" ones it is v t. The period is the shortest in the band.
func (o Options) toLineSource(g gather.Gather, distances []float64, period float64) {
	method := strings.ToLower(o.LineSource)
	if method == "" || method == "none" {
		return
	}
	// The kernel dies slowly, so it gets room not to wrap round.
	fft := dsp.NewFFT(3 * g.Samples)
	defer fft.Release()
	response := make([]complex64, fft.Bins())
	for k := 1; k < len(response)-1; k++ {
		// √(π/iω)
		part := float32(math.Sqrt(float64(fft.Len()) * g.Interval / float64(4*k)))
		response[k] = complex(part, -part)
	}
	fft.Convolve(g.Data, g.Data, g.Samples, response)
	velocity := cmp.Or(o.LineSourceVelocity, 1500)
	for r, distance := range distances {
		// The far field starts about a wavelength over 2π from the source.
		nearest := velocity * period / (2 * math.Pi)
		trace := g.Trace(r)
		for i := range trace {
			path := distance
			if method == "reflected" {
				path = velocity * g.Time(i)
			}
			trace[i] *= float32(math.Sqrt(2 * velocity * max(path, nearest)))
		}
	}
}
