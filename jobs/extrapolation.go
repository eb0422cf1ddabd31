package jobs

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"skipless/internal/dsp"
	"skipless/internal/extrapolate"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/process"
	"skipless/internal/textfile/words"
)

// What extrapolation leaves in an output folder.
const (
	networkName      = "network.bin"
	lossesName       = "training.png"
	trainingName     = "training" // a folder, of checkpoints and simulated gathers
	extrapolatedName = "extrapolated.sgy"
	lowWaveletName   = "extrapolated-wavelet.sgy"
)

// extrapolation is the [extrapolation] table with every choice made.
type extrapolation struct {
	jobfile.Extrapolation
	extrapolate.Design
	path            string
	receiverSpacing float64
	network         *extrapolate.Network // nil until it is read or trained
	earth           extrapolate.Earth
	// chain screens recorded traces, and makes them those of a line source if asked.
	chain *process.Chain
	// wavelet is the broadband one that predictions are given.
	wavelet gather.Gather

	mu     sync.Mutex
	fitted gather.Gather // the data's wavelet, where the job leaves it to be estimated
}

// planExtrapolation sets p.extrapolation, from the job's network if there is one.
func (p *plan) planExtrapolation() (err error) {
	if p.extrapolation != nil {
		return nil
	}
	x := &extrapolation{Extrapolation: p.file.Extrapolation, path: p.outputFile(networkName)}
	if x.Network != "" {
		x.path = p.file.Resolve(x.Network)
	}
	if err := p.designNetwork(x); err != nil {
		return err
	}
	if p.purpose != training {
		if err := p.adoptNetwork(x); err != nil {
			return err
		}
	}
	if x.network == nil {
		if err := p.planTraining(x); err != nil {
			return err
		}
		p.file.Extrapolation = x.Extrapolation
	}
	// The band is as wide as the records allow, so that it leaves the input alone.
	band := dsp.Band{High: min(2*x.High, 0.8*p.recorded.Nyquist())}
	o := p.file.Processing
	x.chain, err = process.NewChain(
		process.Options{Kill: o.Kill, KeepNoisy: o.KeepNoisy, LineSource: o.LineSource, LineSourceVelocity: o.LineSourceVelocity},
		process.Config{Band: band, Recorded: p.recorded, Wavelet: p.wavelets, Estimate: process.Survey})
	switch source := p.file.Source; {
	case source.Ricker > 0:
		x.wavelet = dsp.Ricker(source.Ricker, 0)
	case len(p.wavelets.Data) > 0 && x.HasLows(p.wavelets):
		x.wavelet = p.wavelets.Part(0, 1)
	default:
		x.wavelet = dsp.Ricker(words.ThreeFigures(math.Sqrt(x.Cutoff*x.High)), 0)
	}
	p.extrapolation = x
	return err
}

// designNetwork designs the network that suits the job's data.
func (p *plan) designNetwork(x *extrapolation) error {
	d, g := &x.Design, p.earth.grid
	d.Physics = extrapolate.Physics{ThreeD: g.Is3D(), FreeSurface: p.file.Solver.FreeSurface, Geophones: p.file.Processing.Geophones()}
	d.Duration = p.recorded.End()
	if len(p.wavelets.Data) > 0 {
		d.Duration -= max(extrapolate.Delay(p.wavelets), 0)
	}
	d.Duration = words.ThreeFigures(max(d.Duration, p.recorded.End()/2, p.recorded.Interval))
	if x.Band == nil {
		band, err := p.recordedBand()
		if err != nil {
			return err
		}
		x.Band = []float64{band.Low, band.High}
	}
	d.Cutoff, d.High = x.Band[0], x.Band[1]
	switch {
	case d.High > 0.8*p.recorded.Nyquist():
		return fault.Input("[extrapolation] band reaches %g Hz, too near the %g Hz that the data's sampling carries; end it at %.3g Hz or less", d.High, p.recorded.Nyquist(), 0.79*p.recorded.Nyquist())
	case d.Cutoff*d.Duration < 2:
		return fault.Input("the data reach down to %g Hz, and records of %g s hold too few periods of anything lower to predict it; if they start higher, set band = [low, high] in [extrapolation]", d.Cutoff, d.Duration)
	case d.High*d.Duration > extrapolate.MostPeriods:
		return fault.Input("records of %g s hold over %d periods of %g Hz, too many for a network; set a lower band in [extrapolation]", d.Duration, extrapolate.MostPeriods, d.High)
	}
	var speeds, spacings []float64
	for _, i := range p.active {
		shot := p.survey.Shots[i]
		speeds, spacings = append(speeds, float64(p.earth.start[g.Nearest(shot.Source)])), append(spacings, extrapolate.ReceiverSpacing(shot))
		for _, offset := range shot.Offsets() {
			d.Offset = max(d.Offset, math.Abs(offset))
		}
	}
	d.Velocity, x.receiverSpacing = words.ThreeFigures(extrapolate.Median(speeds)), extrapolate.Median(spacings)
	d.Architecture, d.Traces = cmp.Or(strings.ToLower(x.Extrapolation.Architecture), extrapolate.UNet), x.Extrapolation.Traces
	d.ChooseNeighbours(x.receiverSpacing)
	return nil
}

// recordedBand finds the band that a network can read in the data.
func (p *plan) recordedBand() (dsp.Band, error) {
	band := dsp.UsableBand(p.wavelets, 0.1)
	if !p.fromLayout {
		sample, err := sampleTraces(p.survey)
		if err != nil {
			return band, err
		}
		// Weak signal next to the missing band is worth the most, if the wavelet is known there.
		band = p.data.Signal.Band
		if p.unknownWavelet() {
			band = extrapolate.Narrow(band, sample, gather.Gather{})
		} else if band.High > 0 {
			band = extrapolate.Narrow(dsp.Band{Low: max(p.data.Signal.Reach.Low, 0), High: band.High}, sample, p.wavelets)
		}
	}
	if band.Low == 0 {
		return band, fault.Input("no band is missing below the data's, or noise fills it; to predict one, give the band that holds signal as band = [low, high] in [extrapolation]")
	}
	// More than two octaves would cost more in simulation than they tell of the lows.
	high := min(band.High, 4*band.Low, p.carried(), 0.79*p.recorded.Nyquist())
	if high < extrapolate.LeastWidth*band.Low {
		return band, fault.Input("the data hold signal from %.3g to %.3g Hz and the grid carries %.3g Hz, which leaves too narrow a band to extrapolate from; it takes %.3g to %.3g Hz at least; use a finer grid, or set band in [extrapolation]",
			band.Low, band.High, p.carried(), band.Low, extrapolate.LeastWidth*band.Low)
	}
	return dsp.Band{Low: words.ThreeFigures(band.Low), High: words.ThreeFigures(1.005 * high)}, nil
}

// readNetwork returns nil if there is no such file.
func readNetwork(path string) (*extrapolate.Network, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var network *extrapolate.Network
	if err == nil {
		network, err = extrapolate.Decode(data)
	}
	if err != nil {
		return nil, fault.Input("cannot use the network %s: %w; name another in [extrapolation], or train one with 'skipless train --fresh'", path, err)
	}
	return network, nil
}

// adoptNetwork takes up the job's network, if it has been trained.
func (p *plan) adoptNetwork(x *extrapolation) (err error) {
	if x.network, err = readNetwork(x.path); err != nil {
		return err
	}
	if x.network == nil {
		if x.Network != "" {
			return fault.Input("the network %s does not exist; 'skipless train' on this job makes it, or remove network from [extrapolation]", x.path)
		}
		return nil
	}
	const cure = "run 'skipless train --fresh' on this job, or name another network in [extrapolation]"
	stated := extrapolationSettings(p.file.Extrapolation)
	trained := maps.Clone(x.network.Identity)
	maps.DeleteFunc(trained, func(key, _ string) bool { return stated[key] == "" })
	if changes := describeChanges(trained, stated); changes != "" {
		return fault.Input("the network %s was trained with other settings: %s; %s", x.path, changes, cure)
	}
	if err := x.network.Fit(x.Design, x.receiverSpacing); err != nil {
		return fault.Input("the network %s does not fit the data: %w; %s", x.path, err, cure)
	}
	x.Design = x.network.Design
	return nil
}

// extrapolationSettings returns the keys that are set and bear on a network. They
// name no folder, so that a job can be moved.
func extrapolationSettings(table jobfile.Extrapolation) map[string]string {
	_, table.Model = filepath.Split(table.Model)
	table.Network, table.Architecture = "", strings.ToLower(table.Architecture)
	return jobfile.File{Extrapolation: table}.Settings()
}

// describeChanges lists the differences between two identities.
func describeChanges(then, now map[string]string) string {
	var changes []string
	keys := slices.AppendSeq(slices.Collect(maps.Keys(then)), maps.Keys(now))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		if what, isFingerprint := strings.CutPrefix(key, fingerprintPrefix); then[key] != now[key] && isFingerprint {
			changes = append(changes, what+" changed")
		} else if then[key] != now[key] {
			changes = append(changes, fmt.Sprintf("%s changed from %s to %s", key, cmp.Or(then[key], "unset"), cmp.Or(now[key], "unset")))
		}
	}
	return strings.Join(changes, "; ")
}

// planTraining fills in the settings of the training set and of its steps.
func (p *plan) planTraining(x *extrapolation) (err error) {
	if err := p.checkBand(dsp.Band{High: x.High}); err != nil {
		return fmt.Errorf("[extrapolation]: %w", err)
	}
	e := p.earth
	x.earth = extrapolate.Earth{Grid: e.grid, Start: e.start, Freedom: e.freedom, Lower: e.lower, Upper: e.upper}
	if x.Model != "" {
		parent := &earth{grid: jobfile.File{Model: jobfile.Model{Shape: x.Shape}}.Grid()}
		if path := p.file.Resolve(x.Model); x.Shape == nil && isRaw(path) {
			parent.grid.Shape = e.grid.Shape
		}
		if x.earth.Parent, x.earth.Shape, err = parent.readVelocities(p.file.Resolve(x.Model), p.file.Model.Options); err != nil {
			return fmt.Errorf("[extrapolation] model, whose shape = [nx, nz] that table may give: %w", err)
		}
	}
	t := &x.Extrapolation
	t.Architecture, t.Traces = x.Design.Architecture, x.Design.Traces
	// Receivers closer than a network's neighbours add little that is new.
	traces := float64(min(p.survey.Traces()/len(p.survey.Shots), mostTrainingTraces)) * min(cmp.Or(x.receiverSpacing, 1)/cmp.Or(x.Spacing, 1), 1)
	shots := int(min(max(wantedTraces/max(traces, 1), 48), 1024))
	t.Models = cmp.Or(t.Models, min(shots, 128))
	t.Shots = cmp.Or(t.Shots, min((shots+t.Models-1)/t.Models, len(p.active)))
	if t.Orders == nil {
		t.Orders = []int{p.file.Solver.Order}
	}
	t.WaveletError = cmp.Or(t.WaveletError, new(0.0))
	if p.unknownWavelet() && p.file.Extrapolation.WaveletError == nil {
		t.WaveletError = new(0.2)
	}
	t.MuteDirect, t.Steps, t.Batch = cmp.Or(t.MuteDirect, new(false)), cmp.Or(t.Steps, 2000), cmp.Or(t.Batch, 64)
	t.Rate = cmp.Or(t.Rate, map[string]float64{extrapolate.UNet: 0.005, extrapolate.Paper: 0.001}[t.Architecture])
	return nil
}

func isRaw(path string) bool {
	kind, err := modelio.Identify(path, [3]int{})
	return err != nil || kind == modelio.Raw || kind == modelio.Unknown
}

// planExtrapolated plans the network for a stage that fits its predictions, and
// gives the stage its default band.
func (p *plan) planExtrapolated(given *jobfile.Stage) error {
	if !given.Extrapolated() {
		return nil
	}
	if err := p.planExtrapolation(); err != nil {
		return err
	}
	cutoff := p.extrapolation.Cutoff
	given.Data = jobfile.Extrapolated
	if given.Band == nil {
		given.Band = []float64{0, words.ThreeFigures(0.8 * cutoff)}
	}
	if given.Band[0] >= cutoff {
		return fault.Input("band = %v lies above the extrapolated data, which end at %g Hz; lower it, or remove data", given.Band, cutoff)
	}
	if window := p.file.Processing.With(given.Processing).Window; window != nil && window.After > 0 && window.Picks == "" {
		return fault.Input("first breaks cannot be picked on extrapolated data; give the window picks, or this stage processing = { window = {} } and mutes")
	}
	return nil
}

// stageChain returns a stage's processing. Predictions come screened and with a
// wavelet of their own, whatever the source of the recorded data.
func (p *plan) stageChain(st *stage, config process.Config) (*process.Chain, gather.Gather, error) {
	options := p.file.Processing.With(st.Processing)
	if st.Extrapolated() {
		st.dominant = min(0.75*st.band.High, p.extrapolation.Cutoff)
		st.estimate, options.LineSource, options.KeepNoisy = process.Known, "", new(true)
		config.Estimate, config.Wavelet = process.Known, p.extrapolation.LowWavelet(p.extrapolation.wavelet)
	}
	chain, err := process.NewChain(options, config)
	return chain, config.Wavelet, err
}

// identifyNetwork puts the network in an inversion's identity, if one of the
// stages rests on it, in place of the settings that made it.
func (p *plan) identifyNetwork(identity map[string]string, stages []jobfile.Stage) {
	maps.DeleteFunc(identity, func(key, _ string) bool { return strings.HasPrefix(key, "extrapolation.") })
	if x := p.extrapolation; x != nil && x.network != nil && slices.ContainsFunc(stages, jobfile.Stage.Extrapolated) {
		identity[fingerprintPrefix+"the network"] = fingerprint(x.network.Weights())
	}
}

// unknownWavelet reports whether the job itself has its source estimated. The
// recipe does so too for data that lack their wavelet's lows, but above the
// cutoff that wavelet is right, and better than any fit.
func (p *plan) unknownWavelet() bool { return p.given["source.estimate"] != "" }
