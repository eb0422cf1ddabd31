package picking

import (
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

// FindReversed returns the traces of the channels that a few shots show to be
// reversed. It serves a survey whose onsets are not picked, and is much quicker:
// it compares whole traces with their neighbours.
func FindReversed(shots []survey.Shot, read Reader) ([]Trace, error) {
	const sampled = 6
	chosen := someShots(len(shots), sampled)
	found, err := read(chosen, func(_ int, g gather.Gather) (signs []float64) {
		for first, end := range g.EachLine() {
			signs = append(signs, signsOfLine(likenesses(g.Part(first, end)))...)
		}
		return signs
	})
	if err != nil {
		return nil, err
	}
	signs := make([][]float64, len(shots))
	for k, shot := range chosen {
		signs[shot] = found[k]
	}
	return reversedTraces(shots, signs), nil
}

// likenesses compares each trace of a line with the next, at the best lag. It
// gives 1 if they are alike, -1 if they are mirror images, and 0 if neither is plain.
func likenesses(g gather.Gather) []float64 {
	// A ringing wave half a cycle later is nearly its own mirror image, so one sign must win by this factor.
	const margin = 1.1
	signs := make([]float64, max(g.Traces()-1, 0))
	fft := dsp.NewFFT(2 * g.Samples)
	defer fft.Release()
	these, next := g.Data[:len(signs)*g.Samples], g.Data[min(g.Samples, len(g.Data)):]
	a, b, product := make([]dsp.Bin, fft.Bins()), make([]dsp.Bin, fft.Bins()), make([]dsp.Bin, fft.Bins())
	lags := gather.New(gather.Axis{Samples: g.Samples}, dsp.Lanes)
	for first := 0; first < len(signs); first += dsp.Lanes {
		fft.Forward(a, unitTraces(dsp.Batch(these, g.Samples, first), g.Samples), g.Samples)
		fft.Forward(b, unitTraces(dsp.Batch(next, g.Samples, first), g.Samples), g.Samples)
		clear(product)
		dsp.AddCorrelation(product, a, b)
		fft.Inverse(lags.Data, g.Samples, -g.Samples/2, product)
		for r := first; r < min(first+dsp.Lanes, len(signs)); r++ {
			same, opposite := slices.Max(lags.Trace(r-first)), -slices.Min(lags.Trace(r-first))
			if max(same, opposite) > max(alike, margin*min(same, opposite)) {
				signs[r] = math.Copysign(1, float64(same-opposite))
			}
		}
	}
	return signs
}

// unitTraces returns a copy of some traces, each with no mean and with unit energy.
func unitTraces(data []float32, samples int) []float32 {
	scaled := make([]float32, len(data))
	for first := 0; first < len(data); first += samples {
		mean, deviation := dsp.Moments(data[first : first+samples])
		for i := first; i < first+samples && deviation > 0; i++ {
			scaled[i] = float32((float64(data[i]) - mean) / deviation / math.Sqrt(float64(samples)))
		}
	}
	return scaled
}

// signsOfLine turns the likenesses of neighbours into a sign for each trace. In each
// unbroken chain of them, the traces that mirror at least twice as many others get -1.
func signsOfLine(links []float64) []float64 {
	signs := make([]float64, len(links)+1)
	for first := 0; first < len(links); {
		end, sum := first+1, 1.0
		signs[first] = 1
		for ; end <= len(links) && links[end-1] != 0; end++ {
			signs[end] = signs[end-1] * links[end-1]
			sum += signs[end]
		}
		majority := math.Copysign(1, sum)
		if end-first == 1 || 3*math.Abs(sum) < float64(end-first) {
			majority = 0
		}
		for i := first; i < end; i++ {
			signs[i] *= majority
		}
		first = end
	}
	return signs
}

// reversedTraces lists the traces of each receiver that seems reversed in at least
// two shots, and in most. `signs` holds -1 for a trace that seems so and 1 for one
// that seems sound; a shot may have none. The fault may be in a geophone, which
// stays at its place while the channels roll along, or in a channel, wherever it is.
func reversedTraces(shots []survey.Shot, signs [][]float64) (reversed []Trace) {
	type receiver struct {
		channel int
		place   grid.Point
	}
	type votes struct{ sound, reversed int }
	anyChannel, anyPlace := math.MinInt, grid.Point{math.Inf(1)}
	keys := func(s, r int) [3]receiver {
		channel, place := shots[s].Channels[r], shots[s].Receivers[r]
		return [3]receiver{{channel, place}, {anyChannel, place}, {channel, anyPlace}}
	}
	counts := map[receiver]votes{}
	for s := range signs {
		for r, sign := range signs[s] {
			for _, key := range keys(s, r) {
				count := counts[key]
				if sign > 0 {
					count.sound++
				} else if sign < 0 {
					count.reversed++
				}
				counts[key] = count
			}
		}
	}
	most := func(key receiver) bool { return counts[key].reversed >= 2 && counts[key].reversed > counts[key].sound }
	for s, shot := range shots {
		for r := range shot.Channels {
			key := keys(s, r)
			if most(key[0]) || counts[key[0]].sound < 2 && (most(key[1]) || most(key[2])) {
				reversed = append(reversed, Trace{s, r})
			}
		}
	}
	return reversed
}
