package jobs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"time"

	"skipless/internal/extrapolate"
	"skipless/internal/fault"
	"skipless/internal/plot"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/rundir/durable"
	"skipless/internal/textfile/words"
	"skipless/slurm"
)

// Train simulates a training set for the job's survey, trains the network that
// predicts its missing low frequencies, and writes it to network.bin in the
// output folder, or to where the job says. It resumes and stops as
// [Session.Invert] does.
func (s *Session) Train(ctx context.Context, job *Job) error {
	s.resumable.Store(true)
	limit := s.watchDeadline(ctx)
	defer limit.cancel()
	p, err := s.beginExtrapolation(ctx, job, training, "train")
	if err == nil {
		err = s.train(ctx, p, limit)
	}
	if err != nil {
		return err
	}
	return s.Lead(func() error {
		s.logWritten(p.extrapolation.path).Msgf("the network is in %s", p.extrapolation.path)
		return nil
	})
}

// lesson is a run of training. Every rank takes the same steps; only rank 0
// validates and writes.
type lesson struct {
	*Session
	plan                 *plan
	trainer              *extrapolate.Trainer
	training, validation extrapolate.Set
	limit                deadline
}

// train sets the plan's network.
func (s *Session) train(ctx context.Context, p *plan, limit deadline) error {
	x, l := p.extrapolation, &lesson{Session: s, plan: p, limit: limit}
	set, err := p.newTrainingSet()
	if err != nil {
		return err
	}
	variation, err := fromLeader(s, func() (extrapolate.Variation, error) { return p.variation(ctx) })
	if err != nil {
		return err
	}
	x.SNR = &variation.SNR
	identity := extrapolationSettings(x.Extrapolation)
	identity[fingerprintPrefix+"the seed, the survey, the solver or the models of the training set"] = set.key
	identity[fingerprintPrefix+"the wavelet"] = fingerprint(p.wavelets.Data)
	stored, err := fromLeader(s, func() (kept, error) { return l.readKept(identity) })
	if err != nil {
		return err
	}
	if stored.Finished {
		x.network, err = extrapolate.Decode(stored.Contents)
		return err
	}
	if err := l.start(stored.Contents, identity); err != nil {
		return err
	}
	began := time.Now()
	if l.training, l.validation, err = s.trainingExamples(ctx, set, variation, limit); err != nil {
		return err
	}
	if l.training.Traces() == 0 || l.validation.Traces() == 0 {
		return fault.Input("%s: the simulated gathers are silent; check that the records are long enough for waves to reach the receivers, and mute_direct", p.file.Path)
	}
	l.logSet(time.Since(began))
	if err := l.learn(ctx); err != nil {
		return err
	}
	x.network = l.trainer.Network
	return s.Lead(func() error { return l.finish(ctx) })
}

// variation returns what makes the training gathers like the job's. Unless the
// job says, their noise is measured on a few shots.
func (p *plan) variation(ctx context.Context) (v extrapolate.Variation, err error) {
	// Even for clean data, a little noise keeps a network from resting on the solver's last digits.
	const cleanest = 40
	x := p.extrapolation
	v = extrapolate.Variation{SNR: cleanest, Record: p.recorded, WaveletError: *x.WaveletError, MuteDirect: *x.MuteDirect}
	if v.Wavelet, err = p.dataWavelet(ctx, p.active[0]); err != nil {
		return v, err
	}
	if x.SNR != nil {
		v.SNR = *x.SNR
		return v, nil
	}
	var measured []float64
	for _, shot := range spread(p.active, 3) {
		input, err := p.input(ctx, shot)
		if err != nil {
			return v, err
		}
		measured = append(measured, x.MeasureSNR(p.survey.Shots[shot], input, p.earth.upper))
	}
	v.SNR = min(max(math.Round(extrapolate.Median(measured))-5, -20), cleanest)
	return v, nil
}

// kept is what an earlier run left: the network's file, a checkpoint, or nothing.
type kept struct {
	Finished bool
	Contents []byte
}

func (l *lesson) folder() string { return l.plan.outputFile(trainingName) }

// readKept returns what there is to go on from, if the job could have led to it.
func (l *lesson) readKept(identity map[string]string) (k kept, err error) {
	path := l.plan.extrapolation.path
	for _, dir := range []string{l.folder(), filepath.Dir(path)} {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return k, fault.Input("cannot make a folder for the network: %w; choose one that you can write to", err)
		}
	}
	if l.settings.Fresh && l.plan.purpose == training {
		if slurm.Restarts() > 0 {
			l.log.Warn("--fresh is ignored, because Slurm has requeued this job to resume it")
		} else if err := l.setNetworkAside(); err != nil {
			return k, err
		}
	}
	network, err := readNetwork(path)
	k.Finished = network != nil
	if k.Finished {
		k.Contents, err = network.Encode()
	} else if err == nil {
		path = l.folder()
		snapshot, warning, err := checkpoint.Load(path)
		if errors.Is(err, fs.ErrNotExist) {
			return k, nil
		} else if err != nil {
			return k, err
		}
		if warning != "" {
			l.log.Warn(warning)
		}
		k.Contents = checkpoint.Encode(snapshot)
		if network, err = extrapolate.Decode(k.Contents); err != nil {
			return k, fault.Input("cannot resume training from the checkpoint in %s: %w; 'skipless train --fresh' starts over", path, err)
		}
	}
	if err != nil {
		return k, err
	}
	if changes := describeChanges(network.Identity, identity); changes != "" {
		return k, fault.Input("%s: %s is from training with other settings: %s. Undo the change, choose another output folder, or run 'skipless train --fresh' to set it aside and start over",
			l.plan.file.Path, path, changes)
	}
	return k, nil
}

// setNetworkAside moves an earlier network, and the checkpoints of an unfinished
// one, out of the way. Simulated gathers stay, and are used again where they fit.
func (l *lesson) setNetworkAside() error {
	for _, path := range append(checkpoint.Files(l.folder()), l.plan.extrapolation.path) {
		if info, err := os.Stat(path); err != nil || info.IsDir() {
			continue
		}
		for n := 1; ; n++ {
			aside := filepath.Join(filepath.Dir(path), fmt.Sprintf("previous-%d-%s", n, filepath.Base(path)))
			if _, err := os.Lstat(aside); err == nil {
				continue
			}
			if err := durable.Rename(path, aside); err != nil {
				return err
			}
			l.log.Info("fresh").Str("file", aside).Msgf("starting over; %s is now %s", path, aside)
			break
		}
	}
	return nil
}

// start takes up a checkpoint, or draws the first weights.
func (l *lesson) start(stored []byte, identity map[string]string) error {
	x := l.plan.extrapolation
	schedule := extrapolate.Schedule{Steps: x.Steps, Batch: x.Batch, Rate: x.Rate, Seed: l.plan.file.Seed}
	if len(stored) == 0 {
		l.trainer = extrapolate.NewTrainer(x.Design, schedule, identity)
		return nil
	}
	snapshot, err := checkpoint.Decode(stored)
	if err == nil {
		l.trainer, err = extrapolate.Resume(snapshot, schedule)
	}
	if err != nil {
		return fault.Input("cannot resume training from the checkpoint in %s: %w; 'skipless train --fresh' starts over", l.folder(), err)
	}
	l.log.Info("training_resume").Int("step", l.trainer.Steps).Msgf("resuming training from the checkpoint at step %d", l.trainer.Steps)
	return nil
}

func (l *lesson) logSet(spent time.Duration) {
	x := l.plan.extrapolation
	trained, all := x.models()
	l.log.Info("training_set").Floats64("band", x.Band).Int("models", trained).Int("validation_models", all-trained).Int("traces", l.training.Traces()).
		Float64("snr", *x.SNR).Int("weights", len(l.trainer.Weights())).Int("steps", x.Steps).Float64("seconds", rounded(spent.Seconds())).
		Msgf("training %d weights on %s from %s, to predict the band below %g Hz from %g-%g Hz",
			len(l.trainer.Weights()), words.Count(l.training.Traces(), "trace"), words.Count(trained, "model"), x.Cutoff, x.Cutoff, x.High)
}

// learn takes the steps that are left, in stretches that each end in a checkpoint.
func (l *lesson) learn(ctx context.Context) error {
	t, steps := l.trainer, l.plan.extrapolation.Steps
	stretch := min(max(steps/10, 1), 100)
	team := extrapolate.Team{Rank: l.comm.Rank(), Ranks: l.comm.Size(), Threads: l.threads, Allreduce: l.comm.Allreduce}
	for last := time.Duration(0); t.Steps < steps; {
		if err := l.limit.allows(last); err != nil {
			return err
		}
		began, taken, sum := time.Now(), min(stretch, steps-t.Steps), 0.0
		for range taken {
			loss, err := t.Step(ctx, l.training, team)
			if errors.Is(err, extrapolate.ErrDiverged) {
				return fault.Input("%s: %w at step %d; lower rate in [extrapolation], and run 'skipless train --fresh'", l.plan.file.Path, err, t.Steps+1)
			} else if err != nil {
				return err
			}
			sum += loss
		}
		if l.Leads() {
			if err := l.record(ctx, sum/float64(taken), began); err != nil {
				return err
			}
		}
		last = time.Since(began)
		l.log.Progress(t.Steps, steps, last/time.Duration(taken)*time.Duration(steps-t.Steps))
	}
	return nil
}

// record validates, saves a checkpoint and logs the stretch.
func (l *lesson) record(ctx context.Context, loss float64, began time.Time) error {
	t := l.trainer
	v, err := t.Validate(ctx, l.validation, l.threads)
	if err != nil {
		return err
	}
	t.History = append(t.History, extrapolate.Losses{Step: t.Steps, Training: loss, Validation: v.Loss})
	snapshot, err := t.Snapshot()
	if err == nil {
		err = checkpoint.Save(l.folder(), snapshot)
	}
	if err != nil {
		return err
	}
	l.log.Info("training").Int("step", t.Steps).Float64("loss", loss).Float64("validation_loss", v.Loss).
		Float64("correlation", rounded(v.Whole.Correlation)).Float64("seconds", rounded(time.Since(began).Seconds())).
		Msgf("  step %5d: loss %.4g, on unseen models %.4g", t.Steps, loss, v.Loss)
	return nil
}

// finish writes the network and the picture of its losses, and says how good it is.
func (l *lesson) finish(ctx context.Context) error {
	t, x := l.trainer, l.plan.extrapolation
	v, err := t.Validate(ctx, l.validation, l.threads)
	if err != nil {
		return err
	}
	series := []plot.Series{{Name: "training"}, {Name: "validation, on unseen models"}}
	for _, losses := range t.History {
		for i, loss := range []float64{losses.Training, losses.Validation} {
			series[i].X, series[i].Y = append(series[i].X, float64(losses.Step)), append(series[i].Y, loss)
		}
	}
	err = plot.Curves(l.plan.outputFile(lossesName), plot.CurvePanel{
		Title: fmt.Sprintf("Training to predict the band below %g Hz", x.Cutoff), XLabel: "Step", YLabel: "Mean squared error", Series: series, LogY: true,
	})
	if err != nil {
		return err
	}
	contents, err := t.Encode()
	if err == nil {
		err = durable.WriteBytes(x.path, contents)
	}
	for _, path := range checkpoint.Files(l.folder()) {
		if err == nil {
			err = os.Remove(path)
		}
	}
	if err != nil {
		return err
	}
	linear := x.Baseline(l.validation)
	l.log.Info("trained").Str("file", x.path).Float64("correlation", rounded(v.Whole.Correlation)).Float64("error", rounded(v.Whole.Error)).
		Float64("lower_correlation", rounded(v.Lower.Correlation)).Float64("linear_correlation", rounded(linear.Correlation)).Float64("linear_error", rounded(linear.Error)).
		Msgf("on unseen models the prediction correlates %.2f with the true band, and the best linear filter %.2f", v.Whole.Correlation, linear.Correlation)
	if v.Whole.Correlation < 0.6 || v.Whole.Error >= linear.Error {
		l.log.Warn("the network predicts poorly, and an inversion of its output may mislead; give [extrapolation] more steps and models, or a wider band")
	}
	return nil
}
