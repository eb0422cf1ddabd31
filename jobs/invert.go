package jobs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"skipless/internal/modelio"
	"skipless/internal/rundir/checkpoint"
	"skipless/slurm"
)

// inversion is a run of a job's stages. Every rank holds the same state and
// takes the same steps; only rank 0 writes.
type inversion struct {
	*Session
	plan     *plan
	state    *state
	pace     pace
	deadline deadline
	ended    int      // the number of the last stage whose end this launch has been through
	skips    skipping // at that end
}

// Invert runs the job's stages, from the newest checkpoint in its output folder
// if there is one, and writes velocity.f32 and velocity.sgy there. It saves a
// checkpoint after every iteration. When it is stopped, by the context or by a
// deadline, the session ends with [ExitStopped].
func (s *Session) Invert(ctx context.Context, job *Job) error {
	s.resumable.Store(true)
	run := &inversion{Session: s, deadline: s.watchDeadline(ctx)}
	defer run.deadline.cancel()
	var err error
	if run.plan, err = s.plan(ctx, job, inverting); err != nil {
		return err
	}
	if err := run.open(ctx); err != nil {
		return err
	}
	finalReport := run.startReporting()
	if run.plan.recipe != nil {
		err = run.runRecipe(ctx)
	} else {
		err = run.runStages(ctx, len(run.plan.stages))
	}
	if err != nil {
		run.writeLatest()
		return err
	}
	if err := s.Lead(run.finish); err != nil {
		return err
	}
	finalReport()
	return nil
}

// open claims the output folder and takes up its checkpoint, or starts afresh.
func (r *inversion) open(ctx context.Context) error {
	dir := r.plan.output()
	stored, err := r.loadShared(func() (*checkpoint.Stored, error) {
		if err := r.claimOutput(ctx, dir); err != nil {
			return nil, err
		}
		return r.readCheckpoint(dir)
	})
	if err != nil {
		return err
	}
	r.state = &state{velocity: r.plan.earth.start}
	if stored != nil {
		if r.state, err = restore(dir, *stored); err != nil {
			return err
		}
		if err := r.plan.takeUpRecipe(r.state); err != nil {
			return err
		}
		if err := r.plan.checkResumable(r.state); err != nil {
			return err
		}
		r.state.Restarts++
	}
	if err := r.announce(r.plan, "invert"); err != nil {
		return err
	}
	if s := r.state; stored != nil {
		r.log.Info("resume").Int("stage", s.Stage).Int("iteration", s.Iteration).Int("restarts", s.Restarts).
			Msgf("resuming from the checkpoint at stage %d, iteration %d", s.Stage, s.Iteration)
		if now := r.plan.kernel(); now != s.Kernel {
			r.log.Warn(fmt.Sprintf("the run began on the %s kernel and goes on with %s, so its last digits will differ from an unbroken run's", s.Kernel, now))
		}
	}
	return nil
}

// readCheckpoint returns the newest good checkpoint, or nil.
func (r *inversion) readCheckpoint(dir string) (*checkpoint.Stored, error) {
	if r.settings.Fresh && slurm.Restarts() > 0 {
		r.log.Warn("--fresh is ignored, because Slurm has requeued this job to resume it")
	} else if r.settings.Fresh {
		if err := r.setAside(dir); err != nil {
			return nil, err
		}
	}
	stored, warning, err := checkpoint.Open(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, r.setAside(dir) // Results whose checkpoints are gone are still results.
	}
	if err != nil {
		return nil, err
	}
	if warning != "" {
		r.log.Warn(warning)
	}
	return stored, nil
}

func (r *inversion) save() error {
	defer r.clock.since(storing, time.Now())
	r.state.Kernel = r.plan.kernel()
	snapshot, err := r.state.snapshot()
	if err != nil {
		return err
	}
	return r.saveShared(r.plan.output(), snapshot)
}

// runStages runs the stage in hand, unless it has ended, and the later ones up to last.
func (r *inversion) runStages(ctx context.Context, last int) error {
	for r.ended = max(r.ended, r.state.Stage-1); r.ended < last; r.ended++ {
		if err := r.runStage(ctx, r.plan.stages[r.ended]); err != nil {
			return err
		}
	}
	return nil
}

func (r *inversion) runStage(ctx context.Context, st *stage) error {
	if err := r.extrapolateFor(ctx, r.plan, st, r.deadline); err != nil {
		return err
	}
	if r.state.Stage == 0 {
		if err := r.reviewSkips(ctx, st, 0); err != nil {
			return err
		}
	}
	e, err := r.newEvaluator(r.plan, st)
	if err != nil {
		return err
	}
	defer e.close()
	d := &descent{state: r.state, stage: st, earth: r.plan.earth, evaluator: e}
	r.state.Identity = r.plan.identity(st.number)
	r.pace.restart()
	if r.state.Stage < st.number {
		if err := r.beginStage(ctx, d); err != nil {
			return err
		}
	} else if err := d.resume(ctx); err != nil {
		return err
	}
	for d.ended() == "" {
		if err := r.deadline.allows(r.pace.last); err != nil {
			return err
		}
		began, before := time.Now(), *r.state
		if err := d.iterate(ctx); err != nil {
			return err
		}
		// The log follows the checkpoint, so it never shows work that could be lost.
		if err := r.save(); err != nil {
			return err
		}
		if r.state.Iteration > before.Iteration {
			r.pace.record(time.Since(began))
			r.logIteration(st, &before)
		}
	}
	return r.endStage(ctx, d)
}

func (r *inversion) beginStage(ctx context.Context, d *descent) error {
	if err := d.begin(ctx); err != nil {
		return err
	}
	if err := r.keepStartEvidence(ctx, d.evaluator); err != nil {
		return err
	}
	if err := r.save(); err != nil {
		return err
	}
	r.logStage(d.stage)
	if err := d.evaluator.reportLeftOut(); err != nil {
		return err
	}
	return r.scoreHoldout(ctx, d)
}

func (r *inversion) endStage(ctx context.Context, d *descent) error {
	if err := r.scoreHoldout(ctx, d); err != nil {
		return err
	}
	if err := r.writeWavelets(ctx, d); err != nil {
		return err
	}
	if err := d.evaluator.reportLeftOut(); err != nil {
		return err
	}
	if r.Leads() {
		if err := modelio.Write(r.plan.outputFile(stageModelName(d.stage.number)), r.plan.earth.grid, r.state.velocity); err != nil {
			return err
		}
	}
	if err := r.keepEvidence(ctx, d.evaluator); err != nil {
		return err
	}
	d.evaluator.close() // The indicator needs the memory.
	if err := r.reviewSkips(ctx, d.stage, d.Stage); err != nil {
		return err
	}
	r.logStageEnd(d)
	r.writeReport()
	return nil
}

// writeLatest leaves the model of an unfinished run where it can be looked at.
// It is a courtesy: the checkpoint holds the same.
func (r *inversion) writeLatest() {
	if r.Leads() && r.state.Total > 0 {
		_ = modelio.Write(r.plan.outputFile(latestName), r.plan.earth.grid, r.state.velocity)
	}
}

func (r *inversion) finish() error {
	for _, name := range []string{velocitySEGYName, velocityName} {
		if err := r.plan.earth.write(r.plan.outputFile(name), r.state.velocity); err != nil {
			return err
		}
	}
	if err := os.Remove(r.plan.outputFile(latestName)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	r.doubtSkips()
	r.logDone()
	return nil
}
