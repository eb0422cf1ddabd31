// Package train simulates a training set for a job's survey, and trains the network
// that predicts its missing low frequencies. It keeps checkpoints, and resumes to
// the same bytes.
package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"skipless/internal/dsp"
	"skipless/internal/extrapolate"
	"skipless/internal/extrapolate/predict"
	"skipless/internal/fault"
	"skipless/internal/plot"
	"skipless/internal/ranks"
	"skipless/internal/rundir"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/rundir/durable"
	"skipless/internal/setup"
	"skipless/internal/textfile/words"
)

// trainingRun is a run of training. Every rank takes the same steps; only rank 0
// validates and writes.
type trainingRun struct {
	team                 *ranks.Team
	predictor            *predict.Predictor
	limit                ranks.Deadline
	trainer              *extrapolate.Trainer
	training, validation extrapolate.Set
}

// Run returns the predictor with its network, which it trains unless an earlier
// run has. The output folder must have been claimed.
func Run(ctx context.Context, team *ranks.Team, x *predict.Predictor, limit ranks.Deadline) (*predict.Predictor, error) {
	r := &trainingRun{team: team, predictor: x, limit: limit}
	set, err := newTrainingSet(x)
	if err != nil {
		return nil, err
	}
	variation, err := ranks.FromLeader(team, func() (extrapolate.Variation, error) { return variationOf(ctx, x) })
	if err != nil {
		return nil, err
	}
	table := x.Extrapolation
	table.SNR = &variation.SNR
	identity := predict.Settings(table)
	identity[setup.ContentsOf+"the seed, the survey, the solver or the models of the training set"] = set.key
	identity[setup.ContentsOf+"the wavelet"] = setup.Fingerprint(x.Setup.Wavelets.Data)
	stored, err := ranks.FromLeader(team, func() (kept, error) { return r.readKept(identity) })
	if err != nil {
		return nil, err
	}
	if stored.Finished {
		network, err := extrapolate.Decode(stored.Contents)
		return x.With(network), err
	}
	if err := r.start(stored.Contents, identity); err != nil {
		return nil, err
	}
	began := time.Now()
	if r.training, r.validation, err = set.make(ctx, team, variation, limit); err != nil {
		return nil, err
	}
	if r.training.Traces() == 0 || r.validation.Traces() == 0 {
		return nil, fault.Input("%s: the simulated gathers are silent; check that the records are long enough for waves to reach the receivers, and mute_direct", x.Setup.File.Path)
	}
	r.logSet(variation.SNR, time.Since(began))
	if err := r.learn(ctx); err != nil {
		return nil, err
	}
	return x.With(r.trainer.Network), team.Lead(func() error { return r.finish(ctx) })
}

// Extrapolate trains the network if need be, and writes its predictions.
func Extrapolate(ctx context.Context, team *ranks.Team, x *predict.Predictor, limit ranks.Deadline) (_ *predict.Predictor, err error) {
	if err := x.Setup.CheckOverwrites(x.Outputs()...); err != nil {
		return nil, err
	}
	if x.Trained == nil {
		if x, err = Run(ctx, team, x, limit); err != nil {
			return nil, err
		}
	}
	return x, x.Write(ctx, team)
}

// variationOf returns what makes the training gathers like the job's. Unless the
// job says, their noise is measured on a few shots.
func variationOf(ctx context.Context, x *predict.Predictor) (v extrapolate.Variation, err error) {
	const (
		// Even for clean data, a little noise keeps a network from resting on the solver's last digits.
		cleanest, noisiest = 40, -20 // dB
		// Training in more noise than the data have costs less than training in too little.
		margin        = 5 // dB
		measuredShots = 3
	)
	job := x.Setup
	v = extrapolate.Variation{SNR: cleanest, Record: job.Recorded, WaveletError: *x.WaveletError, MuteDirect: *x.MuteDirect}
	if v.Wavelet, err = x.DataWavelet(ctx, job.Active[0]); err != nil {
		return v, err
	}
	if x.SNR != nil {
		v.SNR = *x.SNR
		return v, nil
	}
	var measured []float64
	for _, shot := range setup.Spread(job.Active, measuredShots) {
		input, err := x.RecordedInput(ctx, shot)
		if err != nil {
			return v, err
		}
		measured = append(measured, x.MeasureSNR(job.Survey.Shots[shot], input, job.Velocity().Upper))
	}
	v.SNR = min(max(math.Round(dsp.Median(measured))-margin, noisiest), cleanest)
	return v, nil
}

func (r *trainingRun) logSet(snr float64, spent time.Duration) {
	x := r.predictor
	trained, all := modelCounts(x)
	r.team.Log.Info("training_set").Floats64("band", x.Band).Int("models", trained).Int("validation_models", all-trained).Int("traces", r.training.Traces()).
		Float64("snr", snr).Int("weights", len(r.trainer.Weights())).Int("steps", x.Steps).Float64("seconds", words.FourDecimals(spent.Seconds())).
		Msgf("training %d weights on %s from %s, to predict the band below %g Hz from %g-%g Hz",
			len(r.trainer.Weights()), words.Count(r.training.Traces(), "trace"), words.Count(trained, "model"), x.Cutoff, x.Cutoff, x.High)
}

// learn takes the steps that are left, in stretches that each end in a checkpoint.
func (r *trainingRun) learn(ctx context.Context) error {
	t, steps := r.trainer, r.predictor.Steps
	const fewestStretches, longestStretch = 10, 100
	stretch := min(max(steps/fewestStretches, 1), longestStretch)
	team := extrapolate.Team{Rank: r.team.Rank(), Ranks: r.team.Size(), Threads: r.team.Threads, Allreduce: r.team.Comm.Allreduce}
	for last := time.Duration(0); t.Steps < steps; {
		if err := r.limit.Allows(last); err != nil {
			return err
		}
		began, taken, sum := time.Now(), min(stretch, steps-t.Steps), 0.0
		for range taken {
			loss, err := t.Step(ctx, r.training, team)
			if errors.Is(err, extrapolate.ErrDiverged) {
				return fault.Input("%s: %w at step %d; lower rate in [extrapolation], and run 'skipless train --fresh'", r.predictor.Setup.File.Path, err, t.Steps+1)
			} else if err != nil {
				return err
			}
			sum += loss
		}
		if r.team.Leads() {
			if err := r.record(ctx, sum/float64(taken), began); err != nil {
				return err
			}
		}
		last = time.Since(began)
		r.team.Log.Progress(t.Steps, steps, last/time.Duration(taken)*time.Duration(steps-t.Steps))
	}
	return nil
}

// record validates, saves a checkpoint and logs the stretch.
func (r *trainingRun) record(ctx context.Context, loss float64, began time.Time) error {
	t := r.trainer
	v, err := t.Validate(ctx, r.validation, r.team.Threads)
	if err != nil {
		return err
	}
	t.History = append(t.History, extrapolate.Losses{Step: t.Steps, Training: loss, Validation: v.Loss})
	snapshot, err := t.Snapshot()
	if err == nil {
		err = checkpoint.Save(r.folder(), snapshot)
	}
	if err != nil {
		return err
	}
	r.team.Log.Info("training").Int("step", t.Steps).Float64("loss", loss).Float64("validation_loss", v.Loss).
		Float64("correlation", words.FourDecimals(v.Whole.Correlation)).Float64("seconds", words.FourDecimals(time.Since(began).Seconds())).
		Msgf("  step %5d: loss %.4g, on unseen models %.4g", t.Steps, loss, v.Loss)
	return nil
}

// finish writes the network and the picture of its losses, and says how good it is.
func (r *trainingRun) finish(ctx context.Context) error {
	t, x := r.trainer, r.predictor
	v, err := t.Validate(ctx, r.validation, r.team.Threads)
	if err != nil {
		return err
	}
	series := []plot.Series{{Name: "training"}, {Name: "validation, on unseen models"}}
	for _, losses := range t.History {
		for i, loss := range []float64{losses.Training, losses.Validation} {
			series[i].X, series[i].Y = append(series[i].X, float64(losses.Step)), append(series[i].Y, loss)
		}
	}
	err = plot.Curves(r.predictor.Setup.OutputFile(rundir.Losses), plot.CurvePanel{
		Title: fmt.Sprintf("Training to predict the band below %g Hz", x.Cutoff), XLabel: "Step", YLabel: "Mean squared error", Series: series, LogY: true,
	})
	if err != nil {
		return err
	}
	contents, err := t.Encode()
	if err == nil {
		err = durable.WriteBytes(x.Path, contents)
	}
	for _, path := range checkpoint.Files(r.folder()) {
		if err == nil {
			err = durable.Remove(path)
		}
	}
	if err != nil {
		return err
	}
	linear := r.validation.Baseline(x.Cutoff)
	r.team.Log.Info("trained").Str("file", x.Path).Float64("correlation", words.FourDecimals(v.Whole.Correlation)).Float64("error", words.FourDecimals(v.Whole.Error)).
		Float64("lower_correlation", words.FourDecimals(v.Lower.Correlation)).Float64("linear_correlation", words.FourDecimals(linear.Correlation)).Float64("linear_error", words.FourDecimals(linear.Error)).
		Msgf("on unseen models the prediction correlates %.2f with the true band, and the best linear filter %.2f", v.Whole.Correlation, linear.Correlation)
	const poorCorrelation = 0.6 // Such a prediction explains about a third of the band's power.
	if v.Whole.Correlation < poorCorrelation || v.Whole.Error >= linear.Error {
		r.team.Log.Warn("the network predicts poorly, and an inversion of its output may mislead; give [extrapolation] more steps and models, or a wider band")
	}
	return nil
}
