package jobs

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/process"
	"skipless/internal/textfile/words"
	"skipless/solver"
)

// simulation is how Model solves: on the job's own grid, in the wavelet's band.
type simulation struct {
	solver *solver.Solver
	chain  *process.Chain // only to make geophones of pressure receivers
	begins float64        // the time by which the solver must have started
	costs  []solver.Cost
}

func (p *plan) planSimulation() (sim *simulation, err error) {
	if len(p.wavelets.Data) == 0 {
		return nil, fault.Input("there is no wavelet to simulate with; give [source] ricker, or file, such as the %s that an inversion estimates", waveletsName)
	}
	nyquist, carried := p.recorded.Nyquist(), p.carried()
	if err := p.checkBand(dsp.Band{High: words.ThreeFigures(max(dsp.Dominant(p.wavelets), 1e-3))}); err != nil {
		return nil, fmt.Errorf("the wavelet's peak frequency is too high: %w", err)
	}
	if strong := min(dsp.UsableBand(p.wavelets, 0.1).High, nyquist); strong > 1.1*carried {
		p.warnings = append(p.warnings, fmt.Sprintf("the wavelet is strong up to %.3g Hz, and the grid carries %.3g Hz; above that, arrivals are dispersed", strong, carried))
	}
	if peak := dsp.Dominant(p.wavelets); peak > 0.8*nyquist {
		return nil, fault.Input("the wavelet peaks at %.3g Hz, and traces sampled every %g s hold nothing above %.3g Hz; sample them more finely", peak, p.recorded.Interval, nyquist)
	}
	sim = &simulation{begins: min(p.wavelets.Start, 0)}
	top := dsp.UsableBand(p.wavelets, 1e-3).High
	if top == 0 || top > 0.8*nyquist {
		// The anti-alias filter rings ahead of the wavelet.
		top, sim.begins = nyquist, sim.begins-16*p.recorded.Interval
	}
	if sim.solver, err = solver.New(p.solverConfig(p.earth.grid, top)); err != nil {
		return nil, err
	}
	sim.chain, err = process.NewChain(process.Options{Receivers: p.file.Processing.Receivers},
		process.Config{Recorded: p.recorded, Wavelet: p.wavelets, Grid: p.earth.grid, Reciprocal: p.survey.Reciprocal})
	for i := 0; err == nil && i < len(p.survey.Shots); i++ {
		shot, _ := p.simulatedShot(sim, i)
		sim.costs = append(sim.costs, sim.solver.Cost(shot))
	}
	return sim, err
}

// simulatedShot returns a shot with no wavelet yet, and its axis: the record's,
// extended back to when the source starts.
func (p *plan) simulatedShot(sim *simulation, i int) (solver.Shot, gather.Axis) {
	axis := p.survey.Shots[i].Axis
	early := max(int(math.Ceil((axis.Start-sim.begins)/axis.Interval-1e-6)), 0)
	axis.Start, axis.Samples = axis.Time(-early), axis.Samples+early
	return solver.Shot{
		Sources: p.sourcesAt(i), Receivers: sim.chain.Receivers(p.survey.Shots[i].Receivers),
		Interval: axis.Interval, Samples: axis.Samples, Aperture: p.file.Solver.Aperture,
	}, axis
}

func (p *plan) simulationBudget(ranks, threads int) (budget, error) {
	raw, _ := p.largestShot(0)
	d := demand{tasks: (len(p.survey.Shots) + ranks - 1) / ranks, shared: 12*int64(p.earth.grid.Cells()) + traceBytes*int64(p.survey.Traces()), beside: (3 + shotsInHand) * raw}
	for _, cost := range p.simulation.costs {
		d.least = max(d.least, cost.Forward)
	}
	d.wanted = d.least
	return p.divide(d, ranks, threads, "modelling")
}

// shotsInHand is how many gathers a thread makes before they are written.
const shotsInHand = 4

// Model simulates the job's gathers through its velocity model and writes them
// to synthetic.sgy in the output folder.
func (s *Session) Model(ctx context.Context, job *Job) error {
	s.resumable.Store(false)
	p, err := s.begin(ctx, job, modelling, "model")
	if err != nil {
		return err
	}
	b, err := p.simulationBudget(s.comm.Size(), s.threads)
	if err != nil {
		return err
	}
	medium, err := p.simulation.solver.Medium(p.earth.start)
	if err != nil {
		return err
	}
	m := &modeller{Session: s, plan: p, medium: medium, pool: newPool(b), began: time.Now()}
	defer m.pool.close()
	// All ranks must cut the survey into the same blocks.
	if m.block, err = fromLeader(s, func() (int, error) { return shotsInHand * b.workers * s.comm.Size(), nil }); err != nil {
		return err
	}
	shot := func(i int) (gather.Gather, error) { return m.shot(ctx, i) }
	path := p.outputFile(syntheticName)
	if s.Leads() {
		err = p.survey.Write(path, shot)
	}
	for i := 0; !s.Leads() && err == nil && i < len(p.survey.Shots); i++ {
		_, err = shot(i)
	}
	if err != nil {
		return err
	}
	return s.Lead(func() error {
		s.logWritten(path).Msgf("wrote %s", path)
		return nil
	})
}

// modeller simulates a block of shots on all ranks whenever the writer, who
// asks for them in order, comes to one that is not made yet.
type modeller struct {
	*Session
	plan   *plan
	medium *solver.Medium
	pool   pool
	block  int
	began  time.Time
	hands  [][]int         // each rank's shots, counted from the block's first
	made   []gather.Gather // this rank's, likewise
}

func (m *modeller) shot(ctx context.Context, i int) (gather.Gather, error) {
	shots, inBlock := len(m.plan.survey.Shots), i%m.block
	if inBlock == 0 {
		costs := make([]float64, min(m.block, shots-i))
		for j := range costs {
			costs[j] = m.plan.simulation.costs[i+j].Updates
		}
		m.hands, m.made = deal(costs, m.comm.Size()), make([]gather.Gather, len(costs))
		mine := m.hands[m.comm.Rank()]
		err := m.pool.each(ctx, len(mine), func(ctx context.Context, w *worker, j int) (err error) {
			m.made[mine[j]], err = m.simulate(ctx, w, i+mine[j])
			return err
		})
		if err != nil {
			return gather.Gather{}, err
		}
		done := i + len(costs)
		m.log.Progress(done, shots, time.Since(m.began)/time.Duration(done)*time.Duration(shots-done))
	}
	owner := slices.IndexFunc(m.hands, func(hand []int) bool { return slices.Contains(hand, inBlock) })
	return fromRank(m.Session, owner, func() (gather.Gather, error) { return m.made[inBlock], nil })
}

func (m *modeller) simulate(ctx context.Context, w *worker, i int) (gather.Gather, error) {
	p, sim := m.plan, m.plan.simulation
	shot, axis := p.simulatedShot(sim, i)
	if p.file.Processing.Geophones() {
		shot.Sources[0].Wavelet = sim.chain.Wavelet(p.wavelet(i), axis)
	} else {
		shot.Sources[0].Wavelet = dsp.Resample(p.wavelet(i), axis, dsp.Band{}).Data
	}
	recorded := sized(&w.traces, len(shot.Receivers)*shot.Samples)
	if err := w.Forward(ctx, m.medium, shot, recorded); err != nil {
		return gather.Gather{}, fmt.Errorf("shot %d: %w", p.survey.Shots[i].ID, err)
	}
	whole := gather.Gather{Axis: axis, Data: sim.chain.Record(recorded, axis.Samples)}
	record := gather.New(p.survey.Shots[i].Axis, whole.Traces())
	for trace := range record.Traces() {
		copy(record.Trace(trace), whole.Trace(trace)[axis.Samples-record.Samples:])
	}
	if noise := p.file.Noise; noise != nil {
		dsp.AddNoise(record, math.Pow(10, *noise.SNR/20), jobfile.ToBand(noise.Band), p.file.Seed, uint64(i))
	}
	return record, nil
}
