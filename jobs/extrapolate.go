package jobs

import (
	"cmp"
	"context"
	"math"
	"os"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
	"skipless/solver"
)

// Extrapolate predicts the low frequencies that the job's gathers lack, and
// writes them to extrapolated.sgy in the output folder, with their wavelet in
// extrapolated-wavelet.sgy. If that folder holds no network and the job names
// none, it first trains one as [Session.Train] does.
func (s *Session) Extrapolate(ctx context.Context, job *Job) error {
	s.resumable.Store(true)
	limit := s.watchDeadline(ctx)
	defer limit.cancel()
	p, err := s.beginExtrapolation(ctx, job, differentiating, "extrapolate")
	if err == nil {
		err = s.extrapolate(ctx, p, limit)
	}
	if err != nil {
		return err
	}
	return s.Lead(func() error {
		path := p.outputFile(extrapolatedName)
		s.logWritten(path).Msgf("wrote %s", path)
		return nil
	})
}

// beginExtrapolation is begin for a command that needs the network and no stage.
func (s *Session) beginExtrapolation(ctx context.Context, job *Job, purpose purpose, command string) (*plan, error) {
	p, err := s.plan(ctx, job, purpose)
	if err != nil {
		return nil, err
	}
	if err := naming(p.file.Path, p.planExtrapolation()); err != nil {
		return nil, err
	}
	if err := s.Lead(func() error { return s.claimOutput(ctx, p.output()) }); err != nil {
		return nil, err
	}
	return p, s.announce(p, command)
}

// extrapolateFor makes sure of the network before an inversion's stage that
// fits its predictions.
func (s *Session) extrapolateFor(ctx context.Context, p *plan, st *stage, limit deadline) error {
	if !st.Extrapolated() {
		return nil
	}
	// A resumed run does not write the predictions again.
	written, err := fromLeader(s, func() (bool, error) { return newer(p.outputFile(extrapolatedName), p.extrapolation.path), nil })
	if err != nil {
		return err
	}
	if !written || p.extrapolation.network == nil {
		return s.extrapolate(ctx, p, limit)
	}
	_, err = p.dataWavelet(ctx, 0)
	return err
}

// extrapolate trains the network if need be, and writes its predictions.
func (s *Session) extrapolate(ctx context.Context, p *plan, limit deadline) error {
	x, path := p.extrapolation, p.outputFile(extrapolatedName)
	for _, input := range append(p.survey.Files(), p.file.Resolve(p.file.Source.File)) {
		if sameFile(input, path) || sameFile(input, p.outputFile(lowWaveletName)) {
			return fault.Input("%s: %s is an input, and this run would write over it; choose another output folder", p.file.Path, survey.DisplayPath(input))
		}
	}
	if x.network == nil {
		if err := s.train(ctx, p, limit); err != nil {
			return err
		}
	}
	// Each rank predicts a block's shots in turn, and the writer asks for them in order.
	block, err := fromLeader(s, func() (int, error) { return s.threads * s.comm.Size(), nil })
	if err != nil {
		return err
	}
	made, ranks := make([]gather.Gather, block), s.comm.Size()
	shot := func(i int) (gather.Gather, error) {
		if i%block == 0 {
			err := make(pool, s.threads).each(ctx, min(block, len(p.survey.Shots)-i), func(ctx context.Context, _ *worker, j int) (err error) {
				if j%ranks == s.comm.Rank() {
					made[j], err = p.predict(ctx, i+j, p.survey.Shots[i+j].Axis)
				}
				return err
			})
			if err != nil {
				return gather.Gather{}, err
			}
		}
		return fromRank(s, i%block%ranks, func() (gather.Gather, error) { return made[i%block], nil })
	}
	if !s.Leads() {
		for i := 0; err == nil && i < len(p.survey.Shots); i++ {
			_, err = shot(i)
		}
		return err
	}
	// The wavelet's first sample is at a whole second, which any header holds.
	low := x.LowWavelet(x.wavelet)
	axis := gather.Axis{Start: math.Floor(low.Start), Interval: p.recorded.Interval}
	if low.Start > -0.5 {
		axis.Start = math.Floor(low.Start*1e3) / 1e3
	}
	axis.Samples = min(int((low.End()-axis.Start)/axis.Interval), math.MaxInt16)
	if err := survey.WriteWavelets(p.outputFile(lowWaveletName), dsp.Resample(low, axis, dsp.Band{}), nil); err != nil {
		return err
	}
	if err := p.survey.Write(path, shot); err != nil {
		return err
	}
	s.log.Info("extrapolated").Str("file", path).Str("network", x.path).Floats64("band", []float64{x.Cutoff, x.High}).
		Msgf("predicted the band below %g Hz from %g-%g Hz", x.Cutoff, x.Cutoff, x.High)
	return nil
}

// input returns a recorded shot as the network reads it.
func (p *plan) input(ctx context.Context, shot int) (gather.Gather, error) {
	x := p.extrapolation
	wavelet, err := p.dataWavelet(ctx, shot)
	if err != nil {
		return gather.Gather{}, err
	}
	screened, err := p.screened(shot)
	if err != nil {
		return gather.Gather{}, err
	}
	return x.Input(screened, wavelet), nil
}

// screened returns a recorded shot with its unusable traces zeroed.
func (p *plan) screened(shot int) (gather.Gather, error) {
	raw, err := p.survey.Read(shot)
	if err == nil {
		raw, _, err = p.extrapolation.chain.Linear(p.survey.Shots[shot], raw)
	}
	return raw, err
}

// predict returns a shot's missing band on an axis.
func (p *plan) predict(ctx context.Context, shot int, axis gather.Axis) (gather.Gather, error) {
	x := p.extrapolation
	if x.network == nil {
		return gather.Gather{}, fault.Input("%s: a stage has data = \"extrapolated\", and there is no network yet; run 'skipless train' on this job first", p.file.Path)
	}
	input, err := p.input(ctx, shot)
	if err != nil {
		return input, err
	}
	low := x.Coloured(x.network.Predict(p.survey.Shots[shot], input), x.wavelet, axis)
	if !dsp.Finite(dsp.Dot(low.Data, low.Data)) {
		return low, fault.Input("%s: the prediction for shot %d is not finite; check that the data and the wavelet are of ordinary size", p.file.Path, p.survey.Shots[shot].ID)
	}
	return low, nil
}

// read returns the traces of a shot that a stage fits. A prediction starts as
// early as the stage's wavelet does.
func (p *plan) read(st *stage, shot int) (gather.Gather, error) {
	if !st.Extrapolated() {
		return p.survey.Read(shot)
	}
	axis := gather.Axis{Interval: p.extrapolation.Axis().Interval}
	axis.Start = p.survey.Shots[shot].Axis.Start
	if axis.Start <= 0 {
		axis.Start = st.axis.Start - 2/st.band.High
	}
	axis.Samples = int((p.survey.Shots[shot].Axis.End()-axis.Start)/axis.Interval) + 1
	return p.predict(context.Background(), shot, axis)
}

// dataWavelet returns the wavelet that a shot was recorded with. If the job has
// it estimated, one is fitted to the near traces of a few shots.
func (p *plan) dataWavelet(ctx context.Context, shot int) (gather.Gather, error) {
	x := p.extrapolation
	if !p.unknownWavelet() {
		w := p.wavelet(shot)
		// It goes through the same filter as the traces.
		band, reach := x.chain.Band(), 4/x.High
		axis := gather.Axis{Start: w.Start - reach, Interval: 0.25 / band.High}
		axis.Samples = int((w.End() + reach - axis.Start) / axis.Interval)
		return dsp.Resample(w, axis, band), nil
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.fitted.Data != nil {
		return x.fitted, nil
	}
	sim, err := p.newBroadband(p.file.Solver.Order)
	if err != nil {
		return x.fitted, err
	}
	medium, err := sim.solver.Medium(sim.mesh.velocity(p.earth.start))
	if err != nil {
		return x.fitted, err
	}
	w := &worker{Worker: solver.NewWorker(0, 1)}
	defer w.Close()
	recorded, simulated := gather.Gather{Axis: x.FineAxis()}, gather.Gather{Axis: x.FineAxis()}
	for _, i := range spread(p.active, 5) {
		traces, err := p.screened(i)
		if err != nil {
			return x.fitted, err
		}
		near := survey.Shot{Source: p.survey.Shots[i].Source}
		for _, trace := range nearTraces(p.survey.Shots[i], nearCells*grid.Coarsest(sim.mesh.grid)) {
			near.Receivers = append(near.Receivers, p.survey.Shots[i].Receivers[trace])
			recorded.Data = append(recorded.Data, dsp.Resample(traces.Part(trace, trace+1), recorded.Axis, dsp.Band{}).Data...)
		}
		if traces, err = sim.simulate(ctx, w, medium, near); err != nil {
			return x.fitted, err
		}
		simulated.Data = append(simulated.Data, traces.Data...)
	}
	x.fitted = x.FitWavelet(recorded, simulated)
	if x.fitted.Data == nil {
		return x.fitted, fault.Input("%s: the traces nearest the sources are all dead, so no wavelet can be fitted for extrapolation; give one in [source], without estimate", p.file.Path)
	}
	return x.fitted, nil
}

// nearTraces lists the traces nearest a shot's source, passing over those within
// a distance of it if there are others.
func nearTraces(shot survey.Shot, distance float64) []int {
	const wanted = 8
	offsets, traces := shot.Offsets(), make([]int, len(shot.Receivers))
	rank := func(trace int) float64 {
		if offset := math.Abs(offsets[trace]); offset >= distance {
			return offset
		}
		return math.MaxFloat64
	}
	for i := range traces {
		traces[i] = i
	}
	slices.SortStableFunc(traces, func(a, b int) int { return cmp.Compare(rank(a), rank(b)) })
	return traces[:min(wanted, len(traces))]
}

// newer reports whether both files exist, and the first is no older.
func newer(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && !first.ModTime().Before(second.ModTime())
}
