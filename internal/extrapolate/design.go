// Package extrapolate predicts the low frequencies that gathers lack from those
// that they have, with a convolutional network (after Sun and Demanet,
// "Extrapolated full waveform inversion with deep learning").
//
// A network knows no source. Its input is the data reshaped to one zero-phase
// wavelet that leaves their spectrum level, with nothing at or below the cutoff.
// Its output is the rest of the same broadband trace, which a filter then gives
// any wavelet.
package extrapolate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// The architectures.
const (
	UNet  = "unet"
	Paper = "paper"
)

// Physics is what decides the look of a trace, other than its source and the earth.
type Physics struct {
	ThreeD      bool `json:"three_d"`
	FreeSurface bool `json:"free_surface"`
	Geophones   bool `json:"geophones"`
}

func (p Physics) String() string {
	pick := func(condition bool, yes, no string) string {
		if condition {
			return yes
		}
		return no
	}
	return fmt.Sprintf("%s %s data under %s", pick(p.ThreeD, "3D", "2D"), pick(p.Geophones, "geophone", "pressure"), pick(p.FreeSurface, "a free surface", "an absorbing top"))
}

// Design is all that a network assumes of its data.
type Design struct {
	// Architecture also decides how traces are scaled; see scaling.
	Architecture string `json:"architecture"`
	Physics
	// The input is zero up to Cutoff, and has half its amplitude at High.
	Cutoff float64 `json:"cutoff"`
	High   float64 `json:"high"`
	// Duration is how long after the source's main pulse the records end.
	Duration float64 `json:"duration"`
	// Traces go in for each that comes out, Spacing metres apart.
	Traces  int     `json:"traces"`
	Spacing float64 `json:"spacing"`
	// Velocity is that at the sources, and Offset the longest offset in training.
	Velocity float64 `json:"velocity"`
	Offset   float64 `json:"offset"`
}

const (
	// The output has every second sample of the input, and the solver two for each.
	decimation, oversampling = 2, 2
	// leadPeriods, of the cutoff, come before time zero: the wavelet has no phase.
	leadPeriods = 2
	// LeastWidth is the least ratio of High to Cutoff that is worth a network.
	LeastWidth = 1.5
)

// edge is the width, as a fraction of the cutoff, over which the input takes
// over from the output.
const edge = 0.1

const (
	// defaultTraces go in for each that comes out. More have gained little.
	defaultTraces = 7
	// tracesAWavelength, of the shortest that is missing, sample its moveout well.
	tracesAWavelength = 8
	// interpolationRoom is the output's Nyquist frequency over the top of its band.
	interpolationRoom = 1.3
)

// How far data may depart from a network's design, as ratios to what it was
// trained on. Beyond them too much of its input would be missing, or new to it.
const (
	highestCutoff = 1.15
	lowestHigh    = 0.75
	longestOffset = 1.25
	spacingLeeway = 0.25
)

// ChooseNeighbours sets Spacing, and Traces if it is zero, for receivers that are
// so far apart. The paper reads adjacent traces.
func (d *Design) ChooseNeighbours(receiverSpacing float64) {
	d.Spacing = receiverSpacing
	if d.Architecture == Paper || receiverSpacing == 0 {
		d.Traces = max(d.Traces, 1)
		return
	}
	d.Traces = cmp.Or(d.Traces, defaultTraces)
	d.Spacing *= max(math.Round(d.Velocity/d.Cutoff/tracesAWavelength/receiverSpacing), 1)
}

// Axis is the sampling of a network's input.
func (d Design) Axis() gather.Axis {
	// The output must carry its band too, with room for interpolation.
	interval := 0.5 / max(dsp.Band{High: d.High}.Top(), interpolationRoom*decimation*(1+edge)*d.Cutoff)
	lead := decimation * math.Ceil(leadPeriods/d.Cutoff/interval/decimation)
	samples := int(lead+math.Ceil(d.Duration/interval)) + 1
	return gather.Axis{Start: -lead * interval, Interval: interval, Samples: (samples + shortest - 1) / shortest * shortest}
}

func (d Design) outputAxis() gather.Axis { return decimated(d.Axis(), decimation) }

// FineAxis is the sampling at which training gathers are simulated, and recorded
// ones reshaped. It has a period of the cutoff to spare at each end.
func (d Design) FineAxis() gather.Axis {
	axis := d.Axis()
	spare := decimation * int(math.Ceil(1/d.Cutoff/axis.Interval/decimation))
	start := axis.Time(-spare)
	samples := int(math.Ceil((d.Duration-start)/axis.Interval)) + spare
	return gather.Axis{Start: start, Interval: axis.Interval / oversampling, Samples: oversampling * samples}
}

func decimated(axis gather.Axis, factor int) gather.Axis {
	return gather.Axis{Start: axis.Start, Interval: axis.Interval * float64(factor), Samples: axis.Samples / factor}
}

// broad is the spectrum of the wavelet that the network sees. It levels the
// data: a line source's field falls as the root of frequency, and ghosts weaken
// the lows. Far below the cutoff it falls as a Ricker wavelet's does.
func (d Design) broad(frequency float64) float64 {
	tilt := 0.5
	if d.ThreeD {
		tilt = 0
	}
	if d.FreeSurface {
		tilt--
	}
	const knee = 0.25 // of the cutoff: where that fall begins
	f := frequency / d.Cutoff
	return f * f * math.Pow(f*f+knee*knee, tilt/2-1) * dsp.Band{High: d.High}.Gain(frequency)
}

// recorded is the share of a frequency that belongs to the input.
func (d Design) recorded(frequency float64) float64 {
	return dsp.Ramp((frequency/d.Cutoff - 1) / edge)
}

// missing is the share that belongs to the output.
func (d Design) missing(frequency float64) float64 { return 1 - d.recorded(frequency) }

// Top is the frequency above which a prediction holds nothing.
func (d Design) Top() float64 { return (1 + edge) * d.Cutoff }

// Source is the wavelet to simulate training gathers with, on FineAxis.
func (d Design) Source() gather.Gather {
	axis := d.FineAxis()
	spike := gather.New(axis, 1)
	spike.Data[int(math.Round(-axis.Start/axis.Interval))] = float32(1 / axis.Interval)
	return filter(spike, axis, zeroPhase(d.broad))
}

// Fit says why a network of this design cannot serve data for which one would be
// designed as wanted, or returns nil. Their sampling in time does not matter.
func (d Design) Fit(wanted Design, receiverSpacing float64) error {
	steps := math.Max(math.Round(d.Spacing/receiverSpacing), 1)
	switch {
	case d.Physics != wanted.Physics:
		return fmt.Errorf("it was trained on %s, and the job has %s", d.Physics, wanted.Physics)
	case wanted.Cutoff > highestCutoff*d.Cutoff:
		return fmt.Errorf("it reads the band from %.3g Hz up, and the data have nothing below %.3g Hz", d.Cutoff, wanted.Cutoff)
	case wanted.High < lowestHigh*d.High:
		return fmt.Errorf("it reads the band up to %.3g Hz, and that of the data ends at %.3g Hz", d.High, wanted.High)
	case wanted.Duration > d.Duration+1/d.Cutoff:
		return fmt.Errorf("it was trained on records of %.3g s, and these last %.3g s", d.Duration, wanted.Duration)
	case wanted.Offset > longestOffset*d.Offset:
		return fmt.Errorf("it was trained on offsets up to %.0f m, and these reach %.0f m", d.Offset, wanted.Offset)
	case d.Traces > 1 && receiverSpacing > 0 && math.Abs(steps*receiverSpacing-d.Spacing) > spacingLeeway*d.Spacing:
		return fmt.Errorf("it reads traces %.4g m apart, and the receivers are %.4g m apart", d.Spacing, receiverSpacing)
	}
	return nil
}

// The limits of a design, beyond which its network would not fit in memory.
const (
	MostTraces  = 15
	MostPeriods = 1000 // of High in a record
	MostWidth   = 20   // the ratio of High to Cutoff
)

func (d Design) plausible() bool {
	return slices.Contains([]string{UNet, Paper}, d.Architecture) && d.Cutoff > 0 && d.High > d.Cutoff && d.High <= MostWidth*d.Cutoff &&
		d.Duration > 0 && d.Duration*d.High <= MostPeriods && d.Traces%2 == 1 && d.Traces <= MostTraces && d.Velocity > 0
}
