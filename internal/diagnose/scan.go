package diagnose

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"skipless/internal/fault"
	"skipless/internal/jobfile"
	"skipless/internal/model"
	"skipless/internal/objective"
	"skipless/internal/plan"
	"skipless/internal/process"
	"skipless/internal/ranks"
	"skipless/internal/ranks/reduce"
	"skipless/internal/setup"
	"skipless/internal/setup/stage"
	"skipless/internal/textfile/words"
	"skipless/misfits"
	"skipless/solver"
)

// ScanOptions are those of jobs.ScanOptions, which describes them.
type ScanOptions struct {
	Bottoms    []float64
	Strengths  []float64
	Background [2]float64
	Misfits    []string
}

// Landscape is one misfit over a family of models.
type Landscape struct {
	Name string
	// Minima holds the local minima, lowest first.
	Minima []Minimum
}

// Minimum is a local minimum, as jobs.Minimum describes it.
type Minimum struct {
	Bottom, Strength float64
	Depth            float64
	Basin            float64
	OnEdge           bool
}

// Scan evaluates misfits over a family of models, and writes a table and a picture
// to the output folder.
func Scan(ctx context.Context, team *ranks.Team, file jobfile.File, options ScanOptions) (_ []Landscape, err error) {
	team.SetResumable(false)
	if file.Stages, err = scannedStages(file.Stages, options.Misfits); err != nil {
		return nil, err
	}
	// The family is made before the plan, whose time step must suit its fastest member.
	unscanned, err := setup.LoadModel(ctx, file, setup.Differentiating, team.Memory())
	if err != nil {
		return nil, err
	}
	models, err := newFamily(unscanned, file.Model, options)
	if err != nil {
		return nil, err
	}
	file.Model.Bounds = []float64{models.lower, models.upper}
	p, err := begin(ctx, team, file, "scan")
	if err != nil {
		return nil, err
	}
	team.Log.Info("family").Int("models", models.size()).Floats64("background", []float64{models.background.Top, models.background.Bottom}).
		Msgf("%s about a ramp from %.0f to %.0f m/s", words.Count(models.size(), "model"), models.background.Top, models.background.Bottom)

	groups := sharingSolves(p.Stages)
	run := &scanner{team: team, plan: p, models: models, values: make([][]float64, len(p.Stages)), leftOut: objective.LeftOutLog{}, total: len(groups) * models.size(), began: time.Now()}
	for _, group := range groups {
		if err := run.scanGroup(ctx, group); err != nil {
			return nil, err
		}
	}
	result := scanResult{family: models, names: stageNames(p.Stages), values: run.values}
	return result.landscapes(), team.Lead(func() error { return writeScan(team, p, result) })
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
func sharingSolves(stages []*stage.Stage) (groups [][]*stage.Stage) {
	for _, st := range stages {
		i := slices.IndexFunc(groups, func(group []*stage.Stage) bool {
			other := group[0]
			return st.Passband == other.Passband && st.Batch == other.Batch && st.Encode == other.Encode &&
				reflect.DeepEqual(st.EncodeDelay, other.EncodeDelay) && reflect.DeepEqual(st.Processing, other.Processing)
		})
		switch {
		case i < 0:
			groups = append(groups, []*stage.Stage{st})
		case st.Axis.Interval < groups[i][0].Axis.Interval:
			groups[i] = slices.Insert(groups[i], 0, st)
		default:
			groups[i] = append(groups[i], st)
		}
	}
	return groups
}

// scanner is a scan in progress.
type scanner struct {
	team        *ranks.Team
	plan        plan.Plan
	models      *family
	values      [][]float64 // by stage, then by model
	leftOut     objective.LeftOutLog
	done, total int
	began       time.Time
}

func (r *scanner) scanGroup(ctx context.Context, group []*stage.Stage) error {
	sim, err := r.plan.Simulator(r.team, group[0])
	if err != nil {
		return err
	}
	defer sim.Close()
	// Ranks share the shots of a model, or, with too few shots, take a model each.
	together := 1
	if len(sim.Stage.Draw(0)) < r.team.Size() && sim.Stage.Estimate != process.Survey {
		together = r.team.Size()
	}
	for first := 0; first < r.models.size(); first += together {
		block := min(together, r.models.size()-first)
		sums := make([]*reduce.Sum, block*len(group))
		for i := range sums {
			sums[i] = reduce.NewSum(1)
		}
		var traces int64
		if mine := r.team.Rank() % together; mine < block {
			at := r.plan.Setup.Properties.Start().With(model.Velocity, r.models.member(first+mine))
			if traces, err = addMisfits(ctx, sim, at, together > 1, group, sums[mine*len(group):]); err != nil {
				return err
			}
		}
		totals, err := r.team.Total([]int64{traces}, sums...)
		if err != nil {
			return err
		}
		if totals[0] == 0 {
			return fault.Input("%s: stage %d has no trace to compare: all are dead, killed, muted or outside the offsets; check [processing]", r.plan.Setup.File.Path, sim.Stage.Number)
		}
		for i, sum := range sums {
			st := group[i%len(group)]
			r.values[st.Number-1] = append(r.values[st.Number-1], sum.Values()[0])
		}
		r.done += block
		r.team.LogProgress(r.done, r.total, r.began)
	}
	return r.leftOut.Update(sim)
}

// addMisfits simulates this rank's tasks once, or all of them if it works alone, and
// adds each stage's misfit to its sum. It returns the number of traces compared.
func addMisfits(ctx context.Context, sim *objective.Simulator, at model.Values, alone bool, stages []*stage.Stage, sums []*reduce.Sum) (int64, error) {
	draw, err := sim.StartRound(ctx, objective.Round{Anchor: at})
	if err != nil {
		return 0, err
	}
	if alone {
		draw.Tasks = sim.Stage.Draw(0)
	}
	var traces atomic.Int64
	err = sim.Simulate(ctx, draw.Tasks, at, func(_ int, x objective.Simulated) error {
		traces.Add(int64(x.Observed.Traces()))
		synthetic := x.Synthetic()
		for i, st := range stages {
			value := x.Refresh(st.Method, synthetic, draw.Context).Evaluate(synthetic, nil)
			if reduce.Add(sums[i], []float64{value}, draw.Weight) != nil {
				return st.NotFinite()
			}
		}
		return nil
	})
	if errors.Is(err, solver.ErrNotFinite) {
		err = sim.Stage.NotFinite()
	}
	return traces.Load(), err
}
