package jobs

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/process"
	"skipless/internal/report"
	"skipless/internal/report/record"
	"skipless/internal/rundir/durable"
	"skipless/internal/survey"
)

// shownShots is how many shots the report shows. Each costs two forward solves a stage.
const shownShots = 3

// forReport does something on rank 0 that the run can do without.
func (s *Session) forReport(work func() error) {
	if !s.Leads() {
		return
	}
	if err := guarded(work); err != nil {
		s.log.Warn(fmt.Sprintf("the report is incomplete or out of date, which does no harm to the inversion: %v", err))
	}
}

// writeReport brings report.html up to date with the log.
func (r *inversion) writeReport() {
	r.forReport(func() error {
		page, err := report.Read(r.plan.output())
		if err != nil {
			return err
		}
		return durable.Write(r.plan.outputFile(report.FileName), page.Write)
	})
}

// startReporting keeps the evidence that holds for the whole run, and returns
// what writes the report of a run that has finished. That of any other is written
// as the folder is released, since only then does the log say why it ended.
func (r *inversion) startReporting() (finish func()) {
	last := sync.OnceFunc(r.writeReport)
	r.forReport(func() error {
		unlock := r.unlock
		r.unlock = func() {
			last()
			unlock()
		}
		return r.plan.setupEvidence().Save(r.plan.output())
	})
	return last
}

func (p *plan) setupEvidence() record.Setup {
	g := p.earth.grid
	// Twice what the grid carries shows how much of the data is out of reach.
	top := min(p.recorded.Nyquist(), 2*p.carried())
	setup := record.Setup{
		Start: record.Slice(g, p.earth.start), Truth: record.Slice(g, p.earth.truth), Survey: record.NewSurvey(p.survey.Shots, g.Origin),
		Recorded: record.NewSpectrum(p.data.Spectrum, p.data.Step, top), Wavelets: record.NewWavelets(p.wavelets),
	}
	if p.earth.truth != nil {
		setup.StartError = new(grid.RelativeError(p.earth.start, p.earth.truth))
	}
	if len(p.wavelets.Data) > 0 {
		// Zeros after it sample its spectrum finely, and keep the taper off its tail.
		first := gather.Gather{Axis: p.wavelets.Axis, Data: slices.Concat(p.wavelets.Trace(0), make([]float32, 3*p.wavelets.Samples))}
		first.Samples = len(first.Data)
		amplitude, step := dsp.Spectrum(first)
		setup.Source = record.NewSpectrum(amplitude, step, top)
	}
	return setup
}

// keepStartEvidence keeps the start model's synthetics if this is the first
// stage, so that a run has gathers to show before any stage has ended.
func (r *inversion) keepStartEvidence(ctx context.Context, e *evaluator) error {
	if e.stage.number > 1 {
		return nil
	}
	shots, err := e.shownShots(ctx, r.plan.earth.start)
	if err == nil {
		r.forReport(func() error { return record.Stage{Shots: shots}.Save(r.plan.output(), 0) })
	}
	return err
}

// keepEvidence keeps what the report shows of the stage that is ending, whose
// wavelets have been written.
func (r *inversion) keepEvidence(ctx context.Context, e *evaluator) error {
	shots, err := e.shownShots(ctx, r.plan.earth.start, r.state.velocity)
	if err != nil {
		return err
	}
	r.forReport(func() error {
		kept := record.Stage{Model: record.Slice(r.plan.earth.grid, r.state.velocity), Shots: shots}
		if e.stage.estimate != process.Known {
			// There is no file, or only zeros, if no shot had a trace to fit.
			if wavelets, err := survey.ReadWavelet(r.plan.outputFile(waveletsName)); err == nil {
				kept.Wavelets = record.NewWavelets(wavelets)
			}
		}
		return kept.Save(r.plan.output(), r.state.Stage)
	})
	return nil
}

// shownShot is a shot's evidence on its way to rank 0, or why there is none.
type shownShot struct {
	Index   int // in the survey
	Shot    record.Shot
	Failure string
}

// shownShots simulates a few shots, a held-out one among them, through each model.
// A solve that fails costs only its picture. The error is that of the session.
func (e *evaluator) shownShots(ctx context.Context, models ...[]float32) ([]record.Shot, error) {
	heldOut := spread(e.plan.heldOut, 1)
	tasks := e.share(e.stage.singly(append(spread(e.plan.active, shownShots-len(heldOut)), heldOut...)))
	var mine []shownShot
	err := guarded(func() error {
		if len(tasks) == 0 {
			return nil
		}
		gathers := make([][]gather.Gather, len(tasks))
		for _, model := range models {
			err := e.simulate(ctx, tasks, model, func(i int, x experiment, recorded []float32) error {
				if gathers[i] == nil {
					gathers[i] = []gather.Gather{x.Observed}
				}
				synthetic, _ := x.Apply(recorded, e.round.filter)
				gathers[i] = append(gathers[i], synthetic.Clone())
				return nil
			})
			if err != nil {
				return err
			}
		}
		for i, t := range tasks {
			if gathers[i] != nil {
				shot, kept := e.plan.survey.Shots[t.shots[0]], record.NewShot(e.stage.band, gathers[i]...)
				kept.ID, kept.HeldOut = shot.ID, shot.Holdout
				mine = append(mine, shownShot{Index: t.shots[0], Shot: kept})
			}
		}
		return nil
	})
	if ctx.Err() != nil {
		return nil, cmp.Or(err, ctx.Err())
	} else if err != nil {
		mine = []shownShot{{Index: math.MaxInt, Failure: err.Error()}}
	}
	all, err := fromAll(e.Session, mine)
	slices.SortStableFunc(all, func(a, b shownShot) int { return cmp.Compare(a.Index, b.Index) })
	var shots []record.Shot
	for _, s := range all {
		if s.Failure != "" {
			e.log.Warn(fmt.Sprintf("the report lacks gathers of stage %d, which does no harm to the inversion: %s", e.stage.number, s.Failure))
			break
		}
		shots = append(shots, s.Shot)
	}
	return shots, err
}
