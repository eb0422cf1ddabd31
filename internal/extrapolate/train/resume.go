package train

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"skipless/internal/extrapolate"
	"skipless/internal/extrapolate/predict"
	"skipless/internal/fault"
	"skipless/internal/rundir"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/rundir/durable"
	"skipless/internal/setup"
)

// kept is what an earlier run left: the network's file, a checkpoint, or nothing.
type kept struct {
	Finished bool
	Contents []byte
}

func (r *trainingRun) folder() string { return r.predictor.Setup.OutputFile(rundir.Training) }

// readKept returns what there is to go on from, if the job could have led to it.
func (r *trainingRun) readKept(identity map[string]string) (k kept, err error) {
	path := r.predictor.Path
	for _, dir := range []string{r.folder(), filepath.Dir(path)} {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return k, fault.Input("cannot make a folder for the network: %w; choose one that you can write to", err)
		}
	}
	if r.predictor.Setup.Purpose == setup.Training && r.team.StartsOver() {
		if err := r.setNetworkAside(); err != nil {
			return k, err
		}
	}
	network, err := predict.ReadNetwork(path)
	k.Finished = network != nil
	if k.Finished {
		k.Contents, err = network.Encode()
	} else if err == nil {
		path = r.folder()
		snapshot, warning, err := checkpoint.Load(path)
		if errors.Is(err, fs.ErrNotExist) {
			return k, nil
		} else if err != nil {
			return k, err
		}
		if warning != "" {
			r.team.Log.Warn(warning)
		}
		k.Contents = checkpoint.Encode(snapshot)
		if network, err = extrapolate.Decode(k.Contents); err != nil {
			return k, fault.Input("cannot resume training from the checkpoint in %s: %w; 'skipless train --fresh' starts over", path, err)
		}
	}
	if err != nil {
		return k, err
	}
	if changes := setup.Changes(network.Identity, identity); changes != nil {
		return k, fault.Input("%s: %s is from training with other settings: %s. Undo the change, choose another output folder, or run 'skipless train --fresh' to set it aside and start over",
			r.predictor.Setup.File.Path, path, strings.Join(changes, "; "))
	}
	return k, nil
}

// setNetworkAside moves an earlier network, and the checkpoints of an unfinished
// one, out of the way. Simulated gathers stay, and are used again where they fit.
func (r *trainingRun) setNetworkAside() error {
	for _, path := range append(checkpoint.Files(r.folder()), r.predictor.Path) {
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
			r.team.Log.Info("fresh").Str("file", aside).Msgf("starting over; %s is now %s", path, aside)
			break
		}
	}
	return nil
}

// start takes up a checkpoint, or draws the first weights.
func (r *trainingRun) start(stored []byte, identity map[string]string) error {
	x := r.predictor
	schedule := extrapolate.Schedule{Steps: x.Steps, Batch: x.Batch, Rate: x.Rate, Seed: r.predictor.Setup.File.Seed}
	if len(stored) == 0 {
		r.trainer = extrapolate.NewTrainer(x.Design, schedule, identity)
		return nil
	}
	snapshot, err := checkpoint.Decode(stored)
	if err == nil {
		r.trainer, err = extrapolate.Resume(snapshot, schedule)
	}
	if err != nil {
		return fault.Input("cannot resume training from the checkpoint in %s: %w; 'skipless train --fresh' starts over", r.folder(), err)
	}
	r.team.Log.Info("training_resume").Int("step", r.trainer.Steps).Msgf("resuming training from the checkpoint at step %d", r.trainer.Steps)
	return nil
}
