package jobs

import (
	"cmp"
	"context"
	"fmt"

	"skipless/internal/fault"
	"skipless/internal/machine"
	"skipless/internal/survey"
)

// Resources are what a job would run on. A field that is zero stands for this
// machine with one rank.
type Resources struct {
	Ranks, Threads int
	Memory         int64 // bytes a rank, unless the job sets its own budget
}

// Summary describes a job and estimates what it will take.
type Summary struct {
	Shape    []int     `json:"shape"`
	Spacing  []float64 `json:"spacing"`
	Model    string    `json:"model"`    // its grid and extent, in words
	Velocity []float64 `json:"velocity"` // the least and the greatest
	Bounds   []float64 `json:"bounds"`

	Shots    int     `json:"shots"`
	HeldOut  int     `json:"held_out"`
	Traces   int     `json:"traces"`
	Samples  int     `json:"samples"`
	Interval float64 `json:"interval"`
	Survey   string  `json:"survey"` // its extent, in words

	// Stages has one entry, named "model", for a job that can only be modelled.
	Stages []StageSummary `json:"stages"`

	Ranks   int     `json:"ranks"`
	Threads int     `json:"threads"`
	Kernel  string  `json:"kernel"`
	Budget  int64   `json:"budget"`  // bytes a rank
	Memory  int64   `json:"memory"`  // the expected peak, in bytes a rank
	Seconds float64 `json:"seconds"` // if every stage takes all its iterations
	// GradientMemory is the peak of [Session.Gradient], which holds no optimiser.
	// It is zero for a job that can only be modelled.
	GradientMemory int64 `json:"gradient_memory"`

	Warnings []string `json:"warnings"`
}

// StageSummary is one stage's part in a Summary.
type StageSummary struct {
	Misfit     string    `json:"misfit"`
	Band       []float64 `json:"band"`
	Iterations int       `json:"iterations"`
	Shape      []int     `json:"shape"`
	Spacing    []float64 `json:"spacing"`
	TimeStep   float64   `json:"time_step"`
	Steps      int       `json:"steps"`
	Solves     int       `json:"solves"`     // shots or coded sums in an evaluation
	Recomputes bool      `json:"recomputes"` // the snapshots do not fit the budget
	Memory     int64     `json:"memory"`
	Seconds    float64   `json:"seconds"`
}

// Check validates the job against its files and estimates its cost. It solves no
// shot and writes nothing. Times come from a moment's timing of this CPU.
func (j *Job) Check(ctx context.Context, r Resources) (Summary, error) {
	r = Resources{Ranks: max(r.Ranks, 1), Threads: cmp.Or(r.Threads, machine.Threads(1)), Memory: cmp.Or(r.Memory, machine.Memory(1))}
	purpose, unrecorded := inverting, false
	if j.file.Survey != nil {
		paths, err := survey.ListFiles(j.file.Data.Files, j.file.Dir())
		unrecorded = err != nil || len(paths) == 0
		if unrecorded && len(j.file.Stages) == 0 {
			purpose = modelling
		}
	}
	p, err := newPlan(j, purpose, r.Memory)
	if err != nil {
		return Summary{}, err
	}
	p.fromLayout = unrecorded
	if p.data, err = p.readData(ctx, ""); err != nil {
		return Summary{}, err
	}
	if err := p.complete(); err != nil {
		return Summary{}, err
	}
	e := p.earth
	low, high := p.survey.Extent()
	s := Summary{
		Shape: p.file.Model.Shape, Spacing: p.file.Model.Spacing, Model: describeGrid(e.grid) + "; " + describeExtent(e.grid, e.grid.Origin, e.grid.End()),
		Velocity: []float64{e.slowest, e.fastest}, Bounds: []float64{e.lower, e.upper},
		Shots: len(p.survey.Shots), HeldOut: len(p.heldOut), Traces: p.survey.Traces(), Samples: p.recorded.Samples, Interval: p.recorded.Interval,
		Survey: describeExtent(e.grid, low, high), Ranks: r.Ranks, Threads: r.Threads, Kernel: p.kernel(), Budget: p.memory, Warnings: append([]string{}, p.warnings...),
	}
	if s.GradientMemory, err = p.gradientMemory(r); err != nil {
		return Summary{}, err
	}
	s.Stages, err = p.summarise(ctx, r)
	if fault.IsInput(err) && s.GradientMemory > 0 {
		return Summary{}, fmt.Errorf("%w. One gradient alone, as 'skipless gradient' takes it, fits in %s", err, machine.FormatBytes(s.GradientMemory))
	} else if err != nil {
		return Summary{}, err
	}
	p.addFirstBreakTimes(s.Stages, r)
	if err := p.addTraining(ctx, s.Stages, r); err != nil {
		return Summary{}, err
	}
	for _, stage := range s.Stages {
		s.Memory, s.Seconds = max(s.Memory, stage.Memory), s.Seconds+stage.Seconds
	}
	return s, nil
}

func (p *plan) gradientMemory(r Resources) (int64, error) {
	if len(p.stages) == 0 {
		return 0, nil
	}
	alone := *p
	alone.purpose = differentiating
	b, err := alone.budget(p.stages[0], r.Ranks, r.Threads)
	if err != nil { // The inversion's refusal has the larger figure.
		_, err = p.budget(p.stages[0], r.Ranks, r.Threads)
	}
	return b.peak, err
}
