package dsp

import (
	"math"
	"math/rand/v2"

	"skipless/internal/gather"
)

// AddNoise adds Gaussian noise of one level to every trace, so that the root
// mean square of the gather is `ratio` times that of the noise (an amplitude
// ratio: 10 is 20 dB). The noise is white, or confined to a band. The same seed
// and stream, which is usually the shot's number, give the same noise.
func AddNoise(g gather.Gather, ratio float64, band Band, seed, stream uint64) {
	random := rand.New(rand.NewPCG(seed, stream))
	// Noise made on a longer axis is as strong at the record's ends as in its middle.
	const marginsAReach = 4 // The rest of the response holds next to no energy.
	margin := min(g.Samples, int(band.Reach()/marginsAReach/g.Interval))
	noise := gather.New(gather.Axis{Start: g.Time(-margin), Interval: g.Interval, Samples: g.Samples + 2*margin}, g.Traces())
	for i := range noise.Data {
		noise.Data[i] = float32(random.NormFloat64())
	}
	noise = Resample(noise, g.Axis, band)
	noiseEnergy := Dot(noise.Data, noise.Data)
	if noiseEnergy == 0 {
		return
	}
	scale := float32(math.Sqrt(Dot(g.Data, g.Data)/noiseEnergy) / ratio)
	for i, v := range noise.Data {
		g.Data[i] += scale * v
	}
}
