package jobs

import (
	"cmp"
	"context"
	"slices"

	"skipless/internal/machine"
)

// CheckTraining is [Job.Check] for [Session.Train]. The summary has one stage,
// named "train", whose Solves is how many threads its steps can keep busy.
func (j *Job) CheckTraining(ctx context.Context, r Resources) (Summary, error) {
	r = Resources{Ranks: max(r.Ranks, 1), Threads: cmp.Or(r.Threads, machine.Threads(1)), Memory: cmp.Or(r.Memory, machine.Memory(1))}
	p, err := newPlan(j, training, r.Memory)
	if err != nil {
		return Summary{}, err
	}
	if p.data, err = p.readData(ctx, ""); err != nil {
		return Summary{}, err
	}
	if err := p.complete(); err != nil {
		return Summary{}, err
	}
	if err := p.planExtrapolation(); err != nil {
		return Summary{}, naming(p.file.Path, err)
	}
	stage, err := p.summariseTraining(ctx, r)
	return Summary{
		Shots: len(p.survey.Shots), Traces: p.survey.Traces(), Stages: []StageSummary{stage}, Ranks: r.Ranks, Threads: r.Threads,
		Kernel: p.kernel(), Budget: p.memory, Memory: stage.Memory, Seconds: stage.Seconds, Warnings: append([]string{}, p.warnings...),
	}, err
}

func (p *plan) summariseTraining(ctx context.Context, r Resources) (StageSummary, error) {
	x := p.extrapolation
	set, err := p.newTrainingSet()
	if err != nil {
		return StageSummary{}, err
	}
	updates, d := set.cost(r.Ranks)
	b, err := p.divide(d, r.Ranks, r.Threads, "training")
	if err != nil {
		return StageSummary{}, err
	}
	sim := set.sims[0]
	rate, err := p.gradientRate(ctx, sim.mesh.grid)
	if err != nil {
		return StageSummary{}, err
	}
	// Drawing the models and splitting the gathers take about half as long again.
	const besideSolves = 1.5
	_, models := x.models()
	step, shards := x.TimeStep(x.Batch, r.Ranks*r.Threads)
	s := newStageSummary(sim.mesh.grid, sim.solver, sim.axis, b)
	s.Misfit, s.Band, s.Iterations, s.Solves = "train", x.Band, x.Steps, shards
	s.Seconds = besideSolves*forwardShare*updates/rate/b.speedup(models, r.Ranks) + float64(x.Steps)*step.Seconds()
	return s, nil
}

// addTraining adds to the first stage that needs a network what training it
// takes, unless it is trained already.
func (p *plan) addTraining(ctx context.Context, stages []StageSummary, r Resources) error {
	first := slices.IndexFunc(p.stages, func(st *stage) bool { return st.Extrapolated() })
	if first < 0 || p.extrapolation.network != nil {
		return nil
	}
	s, err := p.summariseTraining(ctx, r)
	stages[first].Seconds, stages[first].Memory = stages[first].Seconds+s.Seconds, max(stages[first].Memory, s.Memory)
	return err
}
