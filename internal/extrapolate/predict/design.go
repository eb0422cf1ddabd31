package predict

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/extrapolate"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/setup"
	"skipless/internal/textfile/words"
)

// The band that a network reads.
const (
	usableLevel = 0.1   // of the wavelet's spectral peak
	widestBand  = 4     // times its low end: more than two octaves cost more in simulation than they tell of the lows
	roundedUp   = 1.005 // so that the band is no narrower once it is rounded
)

// The defaults of training, which take a few CPU-minutes on a 2D line.
const (
	// wantedTraces sizes the training set, which has between so many shots.
	wantedTraces           = 96_000
	fewestShots, mostShots = 48, 1024
	// MostModels is where further shots go into the same models.
	MostModels = 128
	// MostTrainingTraces is the most that are kept of one shot.
	MostTrainingTraces = 1024
	// DefaultSteps is about where the loss on unseen models stops falling.
	DefaultSteps = 2000
	defaultBatch = 64 // the paper's
	// Adam's rates. The U-Net bears a higher one than the paper's network.
	unetRate, paperRate = 0.005, 0.001
	// fittedWaveletError is the relative error that a wavelet fitted to near traces may have.
	fittedWaveletError = 0.2
)

// designNetwork designs the network that suits the job's data.
func (x *Predictor) designNetwork() error {
	d, g := &x.Design, x.Setup.Grid
	d.Physics = extrapolate.Physics{ThreeD: g.Is3D(), FreeSurface: x.Setup.File.Solver.FreeSurface, Geophones: x.Setup.File.Processing.Geophones()}
	d.Duration = x.Setup.Recorded.End()
	if len(x.Setup.Wavelets.Data) > 0 {
		d.Duration -= max(extrapolate.Delay(x.Setup.Wavelets), 0)
	}
	d.Duration = words.ThreeFigures(max(d.Duration, x.Setup.Recorded.End()/2, x.Setup.Recorded.Interval))
	if x.Band == nil {
		band, err := x.recordedBand()
		if err != nil {
			return err
		}
		x.Band = []float64{band.Low, band.High}
	}
	d.Cutoff, d.High = x.Band[0], x.Band[1]
	switch {
	case d.High > usableNyquist*x.Setup.Recorded.Nyquist():
		return fault.Input("[extrapolation] band reaches %g Hz, too near the %g Hz that the data's sampling carries; end it at %.3g Hz or less", d.High, x.Setup.Recorded.Nyquist(), advisedNyquist*x.Setup.Recorded.Nyquist())
	case d.Cutoff*d.Duration < 2:
		return fault.Input("the data reach down to %g Hz, and records of %g s hold too few periods of anything lower to predict it; if they start higher, set band = [low, high] in [extrapolation]", d.Cutoff, d.Duration)
	case d.High*d.Duration > extrapolate.MostPeriods:
		return fault.Input("records of %g s hold over %d periods of %g Hz, too many for a network; set a lower band in [extrapolation]", d.Duration, extrapolate.MostPeriods, d.High)
	}
	var speeds, spacings []float64
	for _, i := range x.Setup.Active {
		shot := x.Setup.Survey.Shots[i]
		speeds, spacings = append(speeds, float64(x.Setup.Velocity().Start[g.Nearest(shot.Source)])), append(spacings, extrapolate.ReceiverSpacing(shot))
		for _, offset := range shot.Offsets() {
			d.Offset = max(d.Offset, math.Abs(offset))
		}
	}
	d.Velocity, x.receiverSpacing = words.ThreeFigures(dsp.Median(speeds)), dsp.Median(spacings)
	d.Architecture, d.Traces = cmp.Or(strings.ToLower(x.Extrapolation.Architecture), extrapolate.UNet), x.Extrapolation.Traces
	d.ChooseNeighbours(x.receiverSpacing)
	return nil
}

// recordedBand finds the band that a network can read in the data.
func (x *Predictor) recordedBand() (dsp.Band, error) {
	band := dsp.UsableBand(x.Setup.Wavelets, usableLevel)
	if !x.Setup.FromLayout {
		sample, err := x.Setup.SampleTraces()
		if err != nil {
			return band, err
		}
		// Weak signal next to the missing band is worth the most, if the wavelet is known there.
		band = x.Setup.Signal.Band
		if x.unknownWavelet() {
			band = extrapolate.Narrow(band, sample, gather.Gather{})
		} else if band.High > 0 {
			band = extrapolate.Narrow(dsp.Band{Low: max(x.Setup.Signal.Reach.Low, 0), High: band.High}, sample, x.Setup.Wavelets)
		}
	}
	if band.Low == 0 {
		return band, fault.Input("no band is missing below the data's, or noise fills it; to predict one, give the band that holds signal as band = [low, high] in [extrapolation]")
	}
	high := min(band.High, widestBand*band.Low, x.Setup.Carried(), advisedNyquist*x.Setup.Recorded.Nyquist())
	if high < extrapolate.LeastWidth*band.Low {
		return band, fault.Input("the data hold signal from %.3g to %.3g Hz and the grid carries %.3g Hz, which leaves too narrow a band to extrapolate from; it takes %.3g to %.3g Hz at least; use a finer grid, or set band in [extrapolation]",
			band.Low, band.High, x.Setup.Carried(), band.Low, extrapolate.LeastWidth*band.Low)
	}
	return dsp.Band{Low: words.ThreeFigures(band.Low), High: words.ThreeFigures(roundedUp * high)}, nil
}

// planTraining fills in the settings of the training set and of its steps.
func (x *Predictor) planTraining() error {
	if err := x.Setup.CheckBand(dsp.Band{High: x.High}); err != nil {
		return fmt.Errorf("[extrapolation]: %w", err)
	}
	velocity := x.Setup.Velocity()
	x.Geology = extrapolate.TrainingModels{Grid: x.Setup.Grid, Start: velocity.Start, Mask: velocity.Mask, Lower: velocity.Lower, Upper: velocity.Upper}
	if x.Model != "" {
		path, shape := x.Setup.File.Resolve(x.Model), jobfile.File{Model: jobfile.Model{Shape: x.Shape}}.Grid().Shape
		if x.Shape == nil && isRaw(path) {
			shape = x.Setup.Grid.Shape
		}
		parent, err := setup.ReadVelocities(path, shape, x.Setup.File.Model.Options)
		x.Geology.Parent, x.Geology.Shape = parent.Values, parent.Shape
		if err != nil {
			return fmt.Errorf("[extrapolation] model, whose shape = [nx, nz] that table may give: %w", err)
		}
	}
	t := &x.Extrapolation
	t.Architecture, t.Traces = x.Design.Architecture, x.Design.Traces
	// Receivers closer than a network's neighbours add little that is new.
	traces := float64(min(x.Setup.Survey.Traces()/len(x.Setup.Survey.Shots), MostTrainingTraces)) * min(cmp.Or(x.receiverSpacing, 1)/cmp.Or(x.Spacing, 1), 1)
	shots := int(min(max(wantedTraces/max(traces, 1), fewestShots), mostShots))
	t.Models = cmp.Or(t.Models, min(shots, MostModels))
	t.Shots = cmp.Or(t.Shots, min((shots+t.Models-1)/t.Models, len(x.Setup.Active)))
	if t.Orders == nil {
		t.Orders = []int{x.Setup.File.Solver.Order}
	}
	t.WaveletError = cmp.Or(t.WaveletError, new(0.0))
	if x.unknownWavelet() && x.Setup.File.Extrapolation.WaveletError == nil {
		t.WaveletError = new(fittedWaveletError)
	}
	t.MuteDirect, t.Steps, t.Batch = cmp.Or(t.MuteDirect, new(false)), cmp.Or(t.Steps, DefaultSteps), cmp.Or(t.Batch, defaultBatch)
	t.Rate = cmp.Or(t.Rate, map[string]float64{extrapolate.UNet: unetRate, extrapolate.Paper: paperRate}[t.Architecture])
	return nil
}

func isRaw(path string) bool {
	kind, err := modelio.Identify(path, [3]int{})
	return err != nil || kind == modelio.Raw || kind == modelio.Unknown
}
