package extrapolate

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sort"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

// Examples is a shot's traces as a network takes them.
type Examples struct {
	// input and target are divided by scales. Recorded shots have no target.
	input, target gather.Gather
	scales        []float64 // zero for a trace that holds nothing
	distances     []float64
	// neighbours lists, for each trace, the traces that go in with it, from the
	// source outwards. Where there is none it has absent.
	neighbours []int32
}

const absent = -1

// quietest is the fraction of a gather's amplitude below which a trace holds no arrival.
const quietest = 1e-4

// neighbourLeeway is how far a neighbour may lie from its place, as a share of its
// distance from the trace. Under a half, it is nearer to that place than to the trace.
const neighbourLeeway = 0.4

func (d Design) newExamples(s survey.Shot, input, target gather.Gather) *Examples {
	e := &Examples{input: input, target: target, scales: make([]float64, input.Traces()), distances: s.Offsets()}
	whole := rms(input.Data)
	for trace := range e.scales {
		e.scales[trace] = rms(input.Trace(trace))
	}
	// A trace that the first wave has barely reached has far more lows than highs.
	const (
		leastOfMedian   = 0.2 // of the median trace's amplitude
		leastOfQuietest = 10  // for a gather whose median trace holds no arrival
	)
	least := max(leastOfMedian*dsp.Median(e.scales), leastOfQuietest*quietest*whole)
	for trace, scale := range e.scales {
		e.scales[trace] = 0
		if !(scale > quietest*whole) {
			continue
		}
		scale = math.Hypot(scale, least)
		if d.scaling() == byGather {
			scale = whole
		}
		e.scales[trace] = scale
		dsp.Scale(input.Trace(trace), input.Trace(trace), float32(1/scale))
		if target.Data != nil {
			dsp.Scale(target.Trace(trace), target.Trace(trace), float32(1/scale))
		}
	}
	for first, end := range gather.Runs(s.Lines, len(s.Receivers)) {
		along := alongLine(s.Receivers[first:end])
		for i, position := range along {
			outwards := math.Copysign(d.Spacing, e.distances[first+i])
			for j := range d.Traces {
				wanted, found := position+float64(j-d.Traces/2)*outwards, i
				if j != d.Traces/2 {
					found = nearest(along, wanted)
				}
				if math.Abs(along[found]-wanted) > neighbourLeeway*float64(max(j-d.Traces/2, d.Traces/2-j))*d.Spacing || e.scales[first+found] == 0 || found == i && j != d.Traces/2 {
					e.neighbours = append(e.neighbours, absent)
				} else {
					e.neighbours = append(e.neighbours, int32(first+found))
				}
			}
		}
	}
	for trace, offset := range e.distances {
		e.distances[trace] = math.Abs(offset)
	}
	return e
}

func rms(values []float32) float64 { return math.Sqrt(dsp.Dot(values, values) / float64(len(values))) }

// alongLine returns how far along their line receivers lie.
func alongLine(receivers []grid.Point) []float64 {
	along := make([]float64, len(receivers))
	for i := 1; i < len(along); i++ {
		a, b := receivers[i-1], receivers[i]
		along[i] = along[i-1] + math.Hypot(math.Hypot(b[0]-a[0], b[1]-a[1]), b[2]-a[2])
	}
	return along
}

// nearest is the index of the value in a rising list that is nearest to wanted.
func nearest(rising []float64, wanted float64) int {
	i := sort.SearchFloat64s(rising, wanted)
	if i == len(rising) || i > 0 && wanted-rising[i-1] < rising[i]-wanted {
		return i - 1
	}
	return i
}

// ReceiverSpacing is the median distance between a shot's neighbouring
// receivers, or zero if it has none.
func ReceiverSpacing(s survey.Shot) float64 {
	var steps []float64
	for first, end := range gather.Runs(s.Lines, len(s.Receivers)) {
		along := alongLine(s.Receivers[first:end])
		for i := 1; i < len(along); i++ {
			steps = append(steps, along[i]-along[i-1])
		}
	}
	return dsp.Median(steps)
}

// Variation makes simulated gathers more like recorded ones.
type Variation struct {
	// SNR is that of the noisiest gathers, in dB; the others have up to snrRange more.
	SNR float64
	// Wavelet and Record are the data's. Their noise is taken to be white.
	Wavelet gather.Gather
	Record  gather.Axis
	// WaveletError, from 0 to 1, is how wrong that wavelet may be. At 1 its phase
	// is out by up to a quarter turn, and its spectrum by a power of frequency.
	WaveletError float64
	// MuteDirect silences the direct wave, and all before it.
	MuteDirect bool
}

// snrRange, in dB, covers the spread of noise from shot to shot.
const snrRange = 20

// Decimate takes a gather that was simulated with Source to the sampling in which
// it is kept.
func (d Design) Decimate(simulated gather.Gather) gather.Gather {
	fadeOut(simulated, simulated.End(), 1/d.Cutoff)
	return filter(simulated, d.KeptAxis(), func(float64) complex128 { return 1 })
}

// KeptAxis is that of Decimate.
func (d Design) KeptAxis() gather.Axis { return decimated(d.FineAxis(), oversampling) }

// Mute silences a shot's traces until the direct wave has passed. Delay is
// that of their wavelet.
func (d Design) Mute(s survey.Shot, g gather.Gather, delay float64) {
	for trace, offset := range s.Offsets() {
		weigh(g.Trace(trace), g.Axis, func(time float64) float64 {
			return dsp.Ramp((time-delay-math.Abs(offset)/d.Velocity)*d.Cutoff - 0.5)
		})
	}
}

// Split makes examples of a gather from Decimate, which it may change.
func (d Design) Split(s survey.Shot, broadband gather.Gather, v Variation, random *rand.Rand) *Examples {
	if v.MuteDirect {
		d.Mute(s, broadband, 0)
	}
	input := filter(d.record(broadband, v, random), d.Axis(), d.shaping(v.Wavelet))
	noise := gather.New(input.Axis, input.Traces())
	for i := range noise.Data {
		noise.Data[i] = float32(random.NormFloat64())
	}
	noise = filter(noise, noise.Axis, d.shaping(v.Wavelet))
	if level := rms(noise.Data); level > 0 {
		ratio := math.Pow(10, (v.SNR+snrRange*random.Float64())/20)
		dsp.Combine(input.Data, 1, input.Data, float32(rms(input.Data)/level/ratio), noise.Data)
	}
	target := filter(broadband, d.outputAxis(), zeroPhase(d.missing))
	fadeOut(input, d.Duration, 1/d.Cutoff)
	fadeOut(target, d.Duration+0.5/d.Cutoff, 0.5/d.Cutoff)
	return d.newExamples(s, input, target)
}

// record returns what the survey would have recorded of a broadband gather. A
// record's ends cut through the ringing of its wavelet, which Input cannot undo,
// so a network must learn from traces that were cut likewise.
func (d Design) record(broadband gather.Gather, v Variation, random *rand.Rand) gather.Gather {
	either := func() float64 { return v.WaveletError * (2*random.Float64() - 1) }
	phase, tilt, middle := math.Pi/2*either(), either(), math.Sqrt(d.Cutoff*d.High)
	axis, colour := broadband.Axis, d.colouring(v.Wavelet)
	axis.Start = math.Round(v.Record.Start/axis.Interval) * axis.Interval
	axis.Samples = max(int(math.Round((v.Record.End()-axis.Start)/axis.Interval)), 1)
	return filter(broadband, axis, func(frequency float64) complex128 {
		if frequency < d.Cutoff {
			return 0
		}
		return colour(frequency) * cmplx.Rect(math.Pow(frequency/middle, tilt), phase)
	})
}

// MeasureSNR returns the ratio of a shot's Input to its noise, in dB, from the samples
// that no wave at the given speed can have reached. It is infinite if there are none.
func (d Design) MeasureSNR(s survey.Shot, input gather.Gather, fastest float64) float64 {
	const leastSamples = 8 // Fewer say too little of the noise.
	var levels []float64
	first := int(-input.Start / input.Interval)
	for trace, offset := range s.Offsets() {
		end := min(int((math.Abs(offset)/fastest-1/d.Cutoff-input.Start)/input.Interval), input.Samples)
		if end >= first+leastSamples && rms(input.Trace(trace)) > 0 {
			levels = append(levels, rms(input.Trace(trace)[first:end]))
		}
	}
	if noise := dsp.Median(levels); noise > 0 {
		return 20 * math.Log10(rms(input.Data)/noise)
	}
	return math.Inf(1)
}
