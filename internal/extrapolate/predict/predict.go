package predict

import (
	"context"
	"math"
	"os"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/ranks"
	"skipless/internal/ranks/pool"
	"skipless/internal/rundir"
	"skipless/internal/setup/stage"
	"skipless/internal/survey"
)

// RecordedInput returns a recorded shot as the network reads it.
func (x *Predictor) RecordedInput(ctx context.Context, shot int) (gather.Gather, error) {
	wavelet, err := x.DataWavelet(ctx, shot)
	if err != nil {
		return gather.Gather{}, err
	}
	screened, err := x.screened(shot)
	if err != nil {
		return gather.Gather{}, err
	}
	return x.Input(screened, wavelet), nil
}

// screened returns a recorded shot with its unusable traces zeroed.
func (x *Predictor) screened(shot int) (gather.Gather, error) {
	raw, err := x.Setup.Read(shot)
	if err == nil {
		raw, _, err = x.chain.Linear(x.Setup.Survey.Shots[shot], raw)
	}
	return raw, err
}

// predict returns a shot's missing band on an axis.
func (x *Predictor) predict(ctx context.Context, shot int, axis gather.Axis) (gather.Gather, error) {
	if x.Trained == nil {
		return gather.Gather{}, fault.Input("%s: a stage has data = \"extrapolated\", and there is no network yet; run 'skipless train' on this job first", x.Setup.File.Path)
	}
	input, err := x.RecordedInput(ctx, shot)
	if err != nil {
		return input, err
	}
	low := x.Coloured(x.Trained.Predict(x.Setup.Survey.Shots[shot], input), x.wavelet, axis)
	if !dsp.Finite(dsp.Dot(low.Data, low.Data)) {
		return low, fault.Input("%s: the prediction for shot %d is not finite; check that the data and the wavelet are of ordinary size", x.Setup.File.Path, x.Setup.Survey.Shots[shot].ID)
	}
	return low, nil
}

// Read returns the predicted traces of a shot that a stage fits. They start as early
// as the stage's wavelet does.
func (x *Predictor) Read(st *stage.Stage, shot int) (gather.Gather, error) {
	const leadPeriods = 2 // of the high corner, for the band's ringing
	recorded := x.Setup.Survey.Shots[shot].Axis
	axis := gather.Axis{Start: recorded.Start, Interval: x.Axis().Interval}
	if axis.Start <= 0 {
		axis.Start = st.Axis.Start - leadPeriods/st.Passband.High
	}
	axis.Samples = int((recorded.End()-axis.Start)/axis.Interval) + 1
	return x.predict(context.Background(), shot, axis)
}

// Outputs lists the files that Write writes.
func (x *Predictor) Outputs() []string {
	return []string{x.Setup.OutputFile(rundir.Extrapolated), x.Setup.OutputFile(rundir.LowWavelet)}
}

// Written reports whether the output folder holds predictions that are no older
// than the network.
func (x *Predictor) Written() bool {
	predictions, errA := os.Stat(x.Setup.OutputFile(rundir.Extrapolated))
	network, errB := os.Stat(x.Path)
	return errA == nil && errB == nil && !predictions.ModTime().Before(network.ModTime())
}

// Write has the ranks predict every shot, and writes them with their wavelet.
func (x *Predictor) Write(ctx context.Context, team *ranks.Team) error {
	shots, path := x.Setup.Survey.Shots, x.Setup.OutputFile(rundir.Extrapolated)
	stream := ranks.Stream[gather.Gather]{Count: len(shots), PerRank: team.Threads, Make: func(first int, block []gather.Gather) ([]int, error) {
		owners := make([]int, len(block))
		return owners, make(pool.Pool, team.Threads).Each(ctx, len(block), func(ctx context.Context, _ *pool.Worker, i int) (err error) {
			owners[i] = i % team.Size()
			if owners[i] == team.Rank() {
				block[i], err = x.predict(ctx, first+i, shots[first+i].Axis)
			}
			return err
		})
	}}
	return stream.Into(team, func(shot func(int) (gather.Gather, error)) error {
		if err := x.writeLowWavelet(); err != nil {
			return err
		}
		if err := x.Setup.Survey.Write(path, shot); err != nil {
			return err
		}
		team.Log.Info("extrapolated").Str("file", path).Str("network", x.Path).Floats64("band", []float64{x.Cutoff, x.High}).
			Msgf("predicted the band below %g Hz from %g-%g Hz", x.Cutoff, x.Cutoff, x.High)
		return nil
	})
}

// writeLowWavelet starts the wavelet at a whole second or millisecond, which any
// header holds.
func (x *Predictor) writeLowWavelet() error {
	low := x.LowWavelet(x.wavelet)
	axis := gather.Axis{Start: math.Floor(low.Start), Interval: x.Setup.Recorded.Interval}
	if low.Start > -0.5 {
		axis.Start = math.Floor(low.Start*1e3) / 1e3
	}
	axis.Samples = min(int((low.End()-axis.Start)/axis.Interval), math.MaxInt16)
	return survey.WriteWavelets(x.Setup.OutputFile(rundir.LowWavelet), dsp.Resample(low, axis, dsp.Band{}), nil)
}
