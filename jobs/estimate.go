package jobs

import (
	"context"
	"math"
	"slices"
	"time"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/process"
	"skipless/solver"
)

// Factors of the time estimate, from benchmark runs.
const (
	forwardShare          = 0.45 // of a gradient's time
	recomputation         = 1.45 // a gradient with its snapshots recomputed, over one with them stored
	evaluationsPerSearch  = 1.15
	outsideSolves         = 1.05 // an evaluation over its wave solves
	threadSharing         = 0.8  // what each further thread in one shot adds
	secondsPerModelNumber = 3e-9 // the optimiser and the checkpoint, for each number that they hold
)

// summarise estimates each stage, or the simulation.
func (p *plan) summarise(ctx context.Context, r Resources) ([]StageSummary, error) {
	if sim := p.simulation; sim != nil {
		rate, err := p.gradientRate(ctx, p.earth.grid)
		if err != nil {
			return nil, err
		}
		b, err := p.simulationBudget(r.Ranks, r.Threads)
		s := newStageSummary(p.earth.grid, sim.solver, p.recorded, b)
		s.Misfit, s.Solves = "model", len(sim.costs)
		updates := 0.0
		for _, cost := range sim.costs {
			updates += cost.Updates
		}
		s.Seconds = forwardShare * updates / rate / b.speedup(s.Solves, r.Ranks)
		return []StageSummary{s}, err
	}
	var summaries []StageSummary
	for _, st := range p.stages {
		b, err := p.budget(st, r.Ranks, r.Threads)
		if err != nil {
			return nil, err
		}
		windowed, err := p.windowedShare(st)
		if err != nil {
			return nil, err
		}
		rate, err := p.gradientRate(ctx, st.mesh.grid)
		if err != nil {
			return nil, err
		}
		s := newStageSummary(st.mesh.grid, st.solver, st.axis, b)
		s.Misfit, s.Band, s.Iterations, s.Solves = st.Misfit, st.Band, *st.Iterations, len(p.draw(st, 0))
		evaluation := outsideSolves * windowed * st.iterationCost / rate / b.speedup(s.Solves, r.Ranks)
		if st.timesOnly() {
			evaluation = math.Ceil(float64(s.Solves)/float64(r.Ranks*b.workers)) * float64(st.mesh.grid.Cells()) * timeTravelTimes()
		} else if b.recomputes {
			evaluation *= recomputation
		}
		iteration := st.evaluationsPerIteration()*evaluation + secondsPerModelNumber*float64((2*st.History+12)*p.earth.grid.Cells())
		s.Seconds = evaluation + float64(s.Iterations)*iteration
		if err := p.addProbe(&s, st, r, rate); err != nil {
			return nil, err
		}
		summaries = append(summaries, s)
	}
	return summaries, nil
}

// addProbe adds the forward solves that measure cycle skipping when a stage ends.
func (p *plan) addProbe(s *StageSummary, st *stage, r Resources, rate float64) error {
	probe, err := p.probe(st)
	if err != nil {
		return err
	}
	b, err := p.budget(probe, r.Ranks, r.Threads)
	if err != nil {
		return err
	}
	tasks := probe.singly(spread(p.active, probedShots))
	for _, t := range tasks {
		s.Seconds += forwardShare * t.cost / rate / b.speedup(len(tasks), r.Ranks)
	}
	s.Memory = max(s.Memory, b.peak)
	return nil
}

func newStageSummary(g grid.Grid, s *solver.Solver, axis gather.Axis, b budget) StageSummary {
	return StageSummary{
		Shape: alongAxes(g, g.Shape), Spacing: alongAxes(g, g.Spacing), TimeStep: s.TimeStep(),
		Steps: int(math.Ceil((axis.End() - axis.Start) / s.TimeStep())), Memory: b.peak, Recomputes: b.recomputes,
	}
}

// speedup is how much faster the ranks' workers finish equal tasks than one thread.
func (b budget) speedup(tasks, ranks int) float64 {
	turns := math.Ceil(float64(tasks) / float64(ranks*max(b.workers, 1)))
	return float64(tasks) / turns * (1 + threadSharing*float64(max(b.threadsPerWorker, 1)-1))
}

func (st *stage) evaluationsPerIteration() float64 {
	evaluations := 1.0
	if st.Optimizer == jobfile.LBFGS {
		evaluations = evaluationsPerSearch
		if st.changing() {
			evaluations += 1 / float64(st.Refresh)
		}
	}
	if st.estimate == process.Survey {
		evaluations += forwardShare / float64(st.Refresh)
	}
	return evaluations
}

// windowedShare prepares a few shots, and returns the part of their cost that is
// left after windows and offset ranges have cut them.
func (p *plan) windowedShare(st *stage) (float64, error) {
	if p.fromLayout || st.Encode > 0 || st.Extrapolated() {
		return 1, nil
	}
	var left, whole float64
	observed := newObservations(p, st, 0)
	for _, t := range st.singly(spread(p.active, 3)) {
		x, err := observed.experiment(t)
		if err != nil {
			return 0, err
		}
		whole += t.cost
		if x.Observed.Traces() > 0 {
			left += st.solver.Cost(x.simulate).Updates
		}
	}
	return left / whole, nil
}

// gradientRate times a short gradient on a level model, and returns the cell
// updates of its forward solve for each second that it took. The model is as
// like the given grid as a moment allows, since the absorbing layers' share of
// the cells sets the rate; sources all over it keep every cell at work.
func (p *plan) gradientRate(ctx context.Context, like grid.Grid) (float64, error) {
	const spacing, speed, frequency = 10.0, 4000.0, 15.0
	largest, axis := [3]int{400, 1, 160}, gather.Axis{Interval: 0.005, Samples: 50}
	if like.Is3D() {
		largest, axis.Samples = [3]int{48, 48, 48}, 20
	}
	g := grid.Grid{Spacing: [3]float64{spacing, spacing, spacing}}
	for a := range g.Shape {
		g.Shape[a] = min(like.Shape[a], largest[a])
	}
	s, err := solver.New(solver.Config{Grid: g, Order: p.file.Solver.Order, MinVelocity: speed / 2, MaxVelocity: speed, MaxFrequency: 2.5 * frequency})
	if err != nil {
		return 0, err
	}
	medium, err := s.Medium(slices.Repeat([]float32{speed}, g.Cells()))
	if err != nil {
		return 0, err
	}
	shot, end := solver.Shot{Interval: axis.Interval, Samples: axis.Samples}, g.End()
	for x := spacing / 3; x < end[grid.X]; x += 2 * spacing {
		shot.Receivers = append(shot.Receivers, grid.Point{x, end[grid.Y] / 2, spacing / 2})
	}
	wavelet := dsp.Resample(dsp.Ricker(frequency, 0), axis, dsp.Band{}).Data
	for i := range 12 {
		at := grid.Point{end[grid.X] * float64(i/2) / 5, end[grid.Y] * float64(i/2%2), end[grid.Z] * float64(i%2)}
		shot.Sources = append(shot.Sources, solver.Source{Position: at, Wavelet: wavelet})
	}
	worker, gradient := solver.NewWorker(0, 1), make([]float32, g.Cells())
	defer worker.Close()
	fastest := time.Duration(math.MaxInt64)
	for range 5 {
		began := time.Now()
		if err := worker.Gradient(ctx, medium, shot, func(traces []float32) ([]float32, error) { return traces, nil }, gradient, nil); err != nil {
			return 0, err
		}
		fastest = min(fastest, time.Since(began))
	}
	return s.Cost(shot).Updates / fastest.Seconds(), nil
}
