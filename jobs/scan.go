package jobs

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"skipless/internal/fault"
	"skipless/internal/jobfile"
	"skipless/internal/machine"
	"skipless/internal/process"
	"skipless/internal/ranks/reduce"
	"skipless/internal/textfile/words"
	"skipless/misfits"
	"skipless/solver"
)

// ScanOptions chooses a family of models. The job's velocity is split into a
// background ramp and a perturbation; a member of the family is a ramp with
// another bottom velocity, plus the perturbation times a strength.
type ScanOptions struct {
	// Bottoms are velocities at the last row, m/s, evenly spaced and rising. Nil
	// means 41 from a half to one and a half times the background's.
	Bottoms []float64
	// Strengths are evenly spaced and rising too. Nil means 1 alone.
	Strengths []float64
	// Background is the ramp's top and bottom velocity. Zero means the ramp that
	// fits the job's velocity best.
	Background [2]float64
	// Misfits, if any, are compared with the settings of the job's first stage.
	// Otherwise the job's stages are compared.
	Misfits []string
}

// Landscape is one misfit over a family of models.
type Landscape struct {
	Name string
	// Minima holds the local minima, lowest first.
	Minima []Minimum
}

// Minimum is a model whose misfit is lower than that of its neighbours in a scan.
type Minimum struct {
	Bottom, Strength float64
	// Depth is the climb needed to get somewhere lower, as a share of the
	// misfit's range; 1 for the lowest minimum.
	Depth float64
	// Basin is the share of the models from which steepest descent ends here.
	Basin float64
	// OnEdge is true at an end of the scanned range.
	OnEdge bool
}

// Scan evaluates misfits over a family of models, and writes scan.csv and
// scan.png to the output folder. Each misfit is refreshed at every model. Stages
// that agree in band, processing and choice of shots share their wave solves.
func (s *Session) Scan(ctx context.Context, job *Job, options ScanOptions) ([]Landscape, error) {
	s.resumable.Store(false)
	file := job.file
	var err error
	if file.Stages, err = scannedStages(file.Stages, options.Misfits); err != nil {
		return nil, err
	}
	// The family is made before the plan, whose time step must suit its fastest member.
	unscanned, err := newPlan(job, differentiating, machine.Memory(s.comm.LocalSize()))
	if err != nil {
		return nil, err
	}
	models, err := newFamily(unscanned.earth, file.Model, options)
	if err != nil {
		return nil, err
	}
	file.Model.Bounds = []float64{models.lower, models.upper}
	p, err := s.begin(ctx, &Job{file: file}, differentiating, "scan")
	if err != nil {
		return nil, err
	}
	s.log.Info("family").Int("models", models.size()).Floats64("background", []float64{models.background.Top, models.background.Bottom}).
		Msgf("%s about a ramp from %.0f to %.0f m/s", words.Count(models.size(), "model"), models.background.Top, models.background.Bottom)

	groups := sharingSolves(p.stages)
	run := &scanner{Session: s, plan: p, models: models, values: make([][]float64, len(p.stages)), total: len(groups) * models.size(), began: time.Now()}
	for _, group := range groups {
		if err := run.scanGroup(ctx, group); err != nil {
			return nil, err
		}
	}
	result := scanResult{family: models, names: stageNames(p.stages), values: run.values}
	return result.landscapes(), s.Lead(func() error { return s.writeScan(p, result) })
}

// scannedStages returns a copy of the first stage for each named misfit.
func scannedStages(stages []jobfile.Stage, names []string) ([]jobfile.Stage, error) {
	if len(names) == 0 {
		return stages, nil
	}
	var first jobfile.Stage
	if len(stages) > 0 {
		first = stages[0]
	}
	var copies []jobfile.Stage
	for _, name := range names {
		st := first
		st.Name, st.Misfit, st.Options = "", strings.ToLower(strings.TrimSpace(name)), misfits.Options{}
		if _, err := misfits.New(st.Misfit, st.Options); err != nil {
			return nil, fmt.Errorf("--misfits: %w", err)
		}
		// A method keeps the settings that the job gives it.
		if i := slices.IndexFunc(stages, func(s jobfile.Stage) bool { return s.Misfit == st.Misfit }); i >= 0 {
			st.Options = stages[i].Options
		}
		copies = append(copies, st)
	}
	return copies, nil
}

// sharingSolves groups the stages that see the same gathers. The first of each
// group samples them most finely, and simulates for all.
func sharingSolves(stages []*stage) (groups [][]*stage) {
	for _, st := range stages {
		i := slices.IndexFunc(groups, func(group []*stage) bool {
			other := group[0]
			return st.band == other.band && st.Batch == other.Batch && st.Encode == other.Encode &&
				reflect.DeepEqual(st.EncodeDelay, other.EncodeDelay) && reflect.DeepEqual(st.Processing, other.Processing)
		})
		switch {
		case i < 0:
			groups = append(groups, []*stage{st})
		case st.axis.Interval < groups[i][0].axis.Interval:
			groups[i] = slices.Insert(groups[i], 0, st)
		default:
			groups[i] = append(groups[i], st)
		}
	}
	return groups
}

// scanner is a scan in progress.
type scanner struct {
	*Session
	plan        *plan
	models      *family
	values      [][]float64 // by stage, then by model
	done, total int
	began       time.Time
}

func (r *scanner) scanGroup(ctx context.Context, group []*stage) error {
	e, err := r.newEvaluator(r.plan, group[0])
	if err != nil {
		return err
	}
	defer e.close()
	// Ranks share the shots of a model, or, with too few shots, take a model each.
	tasks, together := r.plan.draw(e.stage, 0), 1
	if len(tasks) < r.comm.Size() && e.stage.estimate != process.Survey {
		together = r.comm.Size()
	}
	for first := 0; first < r.models.size(); first += together {
		block := min(together, r.models.size()-first)
		sums := make([]*reduce.Sum, block*len(group))
		for i := range sums {
			sums[i] = reduce.NewSum(1)
		}
		var traces int64
		if mine := r.comm.Rank() % together; mine < block {
			velocity := r.models.member(first + mine)
			if err := e.refresh(ctx, 0, 0, velocity); err != nil {
				return err
			}
			if together > 1 {
				e.round.tasks = tasks
			}
			if traces, err = e.addMisfits(ctx, velocity, group, sums[mine*len(group):]); err != nil {
				return err
			}
		}
		totals, err := e.allreduce([]int64{traces}, sums...)
		if err != nil {
			return err
		}
		if totals[0] == 0 {
			return e.nothingToFit()
		}
		for i, sum := range sums {
			st := group[i%len(group)]
			r.values[st.number-1] = append(r.values[st.number-1], sum.Values()[0])
		}
		r.done += block
		r.log.Progress(r.done, r.total, time.Since(r.began)/time.Duration(r.done)*time.Duration(r.total-r.done))
	}
	return e.reportLeftOut()
}

// addMisfits simulates the round's tasks once and adds each stage's misfit to
// its sum. It returns the number of traces compared.
func (e *evaluator) addMisfits(ctx context.Context, velocity []float32, stages []*stage, sums []*reduce.Sum) (traces int64, err error) {
	compared := make([]int, len(e.round.tasks))
	err = e.simulate(ctx, e.round.tasks, velocity, func(task int, x experiment, recorded []float32) error {
		compared[task] = x.Observed.Traces()
		synthetic, _ := x.Apply(recorded, e.round.filter)
		for i, st := range stages {
			value := x.refresh(st.misfit, synthetic, e.round.context).Evaluate(synthetic, nil)
			if reduce.Add(sums[i], []float64{value}, e.round.weight) != nil {
				return st.notFinite()
			}
		}
		return nil
	})
	if errors.Is(err, solver.ErrNotFinite) {
		err = e.stage.notFinite()
	}
	for _, n := range compared {
		traces += int64(n)
	}
	return traces, err
}

func (e *evaluator) nothingToFit() error {
	return fault.Input("%s: stage %d has no trace to compare: all are dead, killed, muted or outside the offsets; check [processing]", e.plan.file.Path, e.stage.number)
}
