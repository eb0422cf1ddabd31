package record

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// The most that is kept of a shot, of a survey's wavelets, and of a spectrum.
const (
	shotTraces     = 240
	shotSamples    = 1200
	mostWavelets   = 24
	waveletSamples = 300
	spectrumBins   = 300
	spectrumTraces = 64
)

const (
	// samplesAPeriod of a band's high corner are enough to draw a smooth wiggle.
	samplesAPeriod = 5
	// spectrumReach, in high corners, shows a spectrum past the end of the band's taper.
	spectrumReach = 1.5
	// A sample is live if its trace's peak is less than liveRatio times as large.
	// Anything weaker is under a pixel in a picture of the trace.
	liveRatio = 200
	// liveMargin is the samples that are kept on either side of the live ones.
	liveMargin = 3
)

// Shot is a gather as a stage compares it, and synthetics processed alike.
type Shot struct {
	ID      int  `json:"id"`
	HeldOut bool `json:"held_out"`
	// Whole is how many traces the stage compares, of which Offsets lists those kept.
	Whole   int       `json:"whole"`
	Offsets []float64 `json:"offsets"`
	Time    Span      `json:"time"`
	// Fits holds the observed traces, then the synthetics through the start model
	// and, after a stage, through the stage's model.
	Fits []Fit `json:"fits"`
}

// Fit is one version of a shot.
type Fit struct {
	// Correlation with the observed traces is the mean over the whole gather.
	Correlation float64   `json:"correlation"`
	Spectrum    Spectrum  `json:"spectrum"`
	Traces      []float32 `json:"-"`
}

// NewShot keeps some traces of each gather, the observed one first, from the
// receiver line that passes nearest the source. It keeps the time in which they
// are live, with no more samples than the band needs.
func NewShot(band dsp.Band, gathers ...gather.Gather) Shot {
	observed := gathers[0]
	line := nearestLine(observed)
	kept := make([]gather.Gather, len(gathers))
	for i, g := range gathers {
		kept[i] = gather.Gather{Axis: g.Axis, Data: rows(g.Data, g.Samples, line)}
	}
	axis, _ := liveSpan(kept...)
	if interval := 1 / (samplesAPeriod * band.High); interval > axis.Interval {
		axis.Interval, axis.Samples = interval, int((axis.End()-axis.Start)/interval)+1
	}
	axis.Samples = min(axis.Samples, shotSamples)
	s := Shot{Whole: observed.Traces(), Offsets: rows(observed.Offsets, 1, line), Time: timeSpan(axis)}
	for i, g := range gathers {
		amplitude, step := dsp.Spectrum(gather.Gather{Axis: g.Axis, Data: rows(g.Data, g.Samples, Evenly(g.Traces(), spectrumTraces))})
		s.Fits = append(s.Fits, Fit{Correlation: meanCorrelation(g, observed), Spectrum: NewSpectrum(amplitude, step, spectrumReach*band.High), Traces: onAxis(kept[i], axis)})
	}
	return s
}

// nearestLine lists the traces to keep.
func nearestLine(g gather.Gather) (traces []int) {
	least := math.Inf(1)
	for first, end := range g.EachLine() {
		nearest := math.Abs(slices.MinFunc(g.Offsets[first:end], func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }))
		if nearest < least {
			least, traces = nearest, Evenly(end-first, shotTraces)
			for i := range traces {
				traces[i] += first
			}
		}
	}
	return traces
}

func meanCorrelation(a, b gather.Gather) (mean float64) {
	for trace := range a.Traces() {
		mean += dsp.Correlation(a.Trace(trace), b.Trace(trace)) / float64(a.Traces())
	}
	return mean
}

// Within returns the shot with at most that many traces.
func (s Shot) Within(traces int) Shot {
	chosen := Evenly(len(s.Offsets), traces)
	s.Offsets, s.Fits = rows(s.Offsets, 1, chosen), slices.Clone(s.Fits)
	for i := range s.Fits {
		s.Fits[i].Traces = rows(s.Fits[i].Traces, s.Time.Count, chosen)
	}
	return s
}

func (s *Shot) arrays() (all []array) {
	for i := range s.Fits {
		all = append(all, s.Fits[i].Spectrum.array(), sized(&s.Fits[i].Traces, len(s.Offsets), s.Time.Count))
	}
	return all
}

// liveSpan returns the part of the gathers' axis outside which no sample is
// live, or all of it if they are silent.
func liveSpan(gathers ...gather.Gather) (axis gather.Axis, live bool) {
	axis = gathers[0].Axis
	first, last := axis.Samples, 0
	for _, g := range gathers {
		for i := range g.Traces() {
			trace := g.Trace(i)
			quiet := max(slices.Max(trace), -slices.Min(trace)) / liveRatio
			for j, v := range trace {
				if v > quiet || v < -quiet {
					first, last = min(first, j), max(last, j)
				}
			}
		}
	}
	if first > last {
		return axis, false
	}
	first, last = max(first-liveMargin, 0), min(last+liveMargin, axis.Samples-1)
	return gather.Axis{Start: axis.Time(first), Interval: axis.Interval, Samples: last - first + 1}, true
}

// onAxis returns traces on an axis that starts at one of their samples, and ends within them.
func onAxis(g gather.Gather, axis gather.Axis) (data []float32) {
	if axis.Interval != g.Interval {
		return dsp.Resample(g, axis, dsp.Band{}).Data
	}
	first := int(math.Round((axis.Start - g.Start) / g.Interval))
	for i := range g.Traces() {
		data = append(data, g.Trace(i)[first:first+axis.Samples]...)
	}
	return data
}

func timeSpan(axis gather.Axis) Span {
	return Span{First: axis.Start, Step: axis.Interval, Count: axis.Samples}
}

// Spectrum holds amplitudes that peak at about one.
type Spectrum struct {
	Frequency Span      `json:"frequency"`
	Amplitude []float32 `json:"-"`
}

// NewSpectrum keeps amplitudes at multiples of step hertz up to top, averaging
// neighbours where there are many.
func NewSpectrum(amplitude []float64, step, top float64) (s Spectrum) {
	if len(amplitude) == 0 {
		return s
	}
	amplitude = amplitude[:int(min(top/step+1, float64(len(amplitude))))]
	var stride int
	s.Frequency, stride = Span{Step: step, Count: len(amplitude)}.within(spectrumBins)
	s.Frequency.First = step * float64(stride-1) / 2
	for bin := range slices.Chunk(amplitude, stride) {
		sum := 0.0
		for _, a := range bin {
			sum += a
		}
		s.Amplitude = append(s.Amplitude, float32(sum/float64(len(bin))))
	}
	return s
}

func (s *Spectrum) array() array { return sized(&s.Amplitude, 1, s.Frequency.Count) }

// Wavelets are some of a survey's source wavelets.
type Wavelets struct {
	// Whole is how many there are, one or one a shot, of which Count are kept.
	Whole  int       `json:"whole"`
	Count  int       `json:"count"`
	Time   Span      `json:"time"`
	Traces []float32 `json:"-"`
}

// NewWavelets keeps some wavelets, over the time in which any of them is live.
func NewWavelets(g gather.Gather) Wavelets {
	kept := gather.Gather{Axis: g.Axis, Data: rows(g.Data, g.Samples, Evenly(g.Traces(), mostWavelets))}
	axis, live := liveSpan(kept)
	if !live {
		return Wavelets{}
	}
	span, _ := timeSpan(axis).within(waveletSamples)
	traces := onAxis(kept, gather.Axis{Start: span.First, Interval: span.Step, Samples: span.Count})
	return Wavelets{Whole: g.Traces(), Count: kept.Traces(), Time: span, Traces: traces}
}

func (w *Wavelets) array() array { return sized(&w.Traces, w.Count, w.Time.Count) }
