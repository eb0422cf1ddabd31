package jobs

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"skipless/internal/dsp"
	"skipless/internal/extrapolate"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/process"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/rundir/durable"
	"skipless/internal/survey"
	"skipless/solver"
)

const (
	// wantedTraces sizes the default training set.
	wantedTraces = 96_000
	// mostTrainingTraces is the most that are kept of one shot.
	mostTrainingTraces = 1024
	// gathersVersion numbers the files of simulated gathers. They are only a cache:
	// one of another version is simulated again.
	gathersVersion = 1
)

// broadband simulates gathers in the whole band of a network, on the coarsest
// grid that resolves it.
type broadband struct {
	mesh     mesh
	solver   *solver.Solver
	chain    *process.Chain // only to make geophones of pressure receivers
	axis     gather.Axis
	wavelet  []float32
	aperture float64
}

func (p *plan) newBroadband(order int) (sim *broadband, err error) {
	x, g := p.extrapolation, p.earth.grid
	if *p.file.Solver.AdaptGrid {
		g = grid.Coarsened(g, p.earth.lower/(solver.PointsPerWavelength(order)*1.15*x.High))
	}
	sim = &broadband{mesh: newMesh(p.earth, g), axis: x.FineAxis(), aperture: p.file.Solver.Aperture}
	config := p.solverConfig(g, dsp.Band{High: x.High}.Top())
	if config.Order != order {
		config.Order, config.TimeStep = order, 0
	}
	if sim.solver, err = solver.New(config); err != nil {
		return nil, err
	}
	source := x.Source()
	sim.chain, err = process.NewChain(process.Options{Receivers: p.file.Processing.Receivers},
		process.Config{Band: dsp.Band{High: 1.9 * x.High}, Recorded: sim.axis, Wavelet: source, Grid: g, Reciprocal: p.survey.Reciprocal})
	if err == nil {
		sim.wavelet = sim.chain.Wavelet(source, sim.axis)
	}
	return sim, err
}

func (sim *broadband) shot(s survey.Shot) solver.Shot {
	return solver.Shot{
		Sources: []solver.Source{{Position: s.Source, Wavelet: sim.wavelet}}, Receivers: sim.chain.Receivers(s.Receivers),
		Interval: sim.axis.Interval, Samples: sim.axis.Samples, Aperture: sim.aperture,
	}
}

func (sim *broadband) simulate(ctx context.Context, w *worker, medium *solver.Medium, s survey.Shot) (gather.Gather, error) {
	shot := sim.shot(s)
	recorded := sized(&w.traces, len(shot.Receivers)*shot.Samples)
	err := w.Forward(ctx, medium, shot, recorded)
	return gather.Gather{Axis: sim.axis, Data: sim.chain.Record(recorded, shot.Samples)}, err
}

// trainingSet makes a network's examples. Each model, with its shots and their
// noise, is a function of the seed and its number.
type trainingSet struct {
	plan *plan
	sims []*broadband // one an order
	// key names all that the simulated gathers rest on.
	key string
}

func (p *plan) newTrainingSet() (*trainingSet, error) {
	x, set := p.extrapolation, &trainingSet{plan: p}
	for _, order := range x.Orders {
		sim, err := p.newBroadband(order)
		if err != nil {
			return nil, err
		}
		set.sims = append(set.sims, sim)
	}
	digest := sha256.New()
	fmt.Fprintln(digest, gathersVersion, p.file.Seed, x.Physics, x.Cutoff, x.High, x.Duration, x.Orders, x.Shots, x.earth.Lower, x.earth.Upper, x.earth.Shape, x.earth.Grid)
	fmt.Fprintln(digest, fingerprint(x.earth.Start), fingerprint(x.earth.Freedom), fingerprint(x.earth.Parent))
	for _, sim := range set.sims {
		fmt.Fprintln(digest, sim.mesh.grid, sim.solver.TimeStep(), sim.aperture)
	}
	for _, i := range p.active {
		fmt.Fprintln(digest, p.survey.Shots[i].Source, p.survey.Shots[i].Receivers)
	}
	set.key = fmt.Sprintf("%x", digest.Sum(nil)[:8])
	return set, nil
}

// models counts those to train on, and those that follow them, to validate on.
func (x *extrapolation) models() (training, all int) {
	return x.Models, x.Models + max(x.Models/12, min(x.Models, 2))
}

// The random streams of a training model.
const (
	geologyStream = iota
	shotStream
	noiseStream
	streams
)

func (t *trainingSet) random(model, stream int) *rand.Rand {
	// The steps of training draw from the streams that count up from zero.
	return rand.New(rand.NewPCG(t.plan.file.Seed, ^uint64(model*streams+stream)))
}

// shots returns a model's: some of the survey's, one from each equal part of it.
func (t *trainingSet) shots(model int) (shots []survey.Shot) {
	p, random := t.plan, t.random(model, shotStream)
	count := min(p.extrapolation.Shots, len(p.active))
	for i := range count {
		from, to := i*len(p.active)/count, (i+1)*len(p.active)/count
		shot := p.survey.Shots[p.active[from+random.IntN(to-from)]]
		if excess := len(shot.Receivers) - mostTrainingTraces; excess > 0 {
			first := random.IntN(excess + 1)
			shot.Receivers = shot.Receivers[first:][:mostTrainingTraces]
			if shot.Lines != nil {
				shot.Lines = shot.Lines[first:][:mostTrainingTraces]
			}
		}
		shots = append(shots, shot)
	}
	return shots
}

// simulate returns the traces of a model's shots, one after another.
func (t *trainingSet) simulate(ctx context.Context, w *worker, model int) (traces []float32, err error) {
	x, sim := t.plan.extrapolation, t.sims[model%len(t.sims)]
	medium, err := sim.solver.Medium(sim.mesh.velocity(x.earth.Model(t.random(model, geologyStream))))
	if err != nil {
		return nil, err
	}
	for _, shot := range t.shots(model) {
		simulated, err := sim.simulate(ctx, w, medium, shot)
		if err != nil {
			return nil, fmt.Errorf("training model %d: %w", model+1, err)
		}
		traces = append(traces, x.Decimate(simulated).Data...)
	}
	return traces, nil
}

func (t *trainingSet) path(model int) string {
	return filepath.Join(t.plan.outputFile(trainingName), fmt.Sprintf("gathers-%04d.bin", model+1))
}

// stored returns a model's traces if an earlier run left them, whole.
func (t *trainingSet) stored(model int) []float32 {
	data, _ := os.ReadFile(t.path(model)) // What cannot be read is made again.
	if snapshot, err := checkpoint.Decode(data); err == nil && string(snapshot.Meta) == t.label(model) {
		return snapshot.Arrays["traces"]
	}
	return nil
}

func (t *trainingSet) label(model int) string {
	return fmt.Sprintf(`{"key":%q,"model":%d}`, t.key, model)
}

func (t *trainingSet) store(model int, traces []float32) error {
	return durable.WriteBytes(t.path(model), checkpoint.Encode(checkpoint.Snapshot{Meta: []byte(t.label(model)), Arrays: map[string][]float32{"traces": traces}}))
}

// examples splits a model's traces.
func (t *trainingSet) examples(model int, traces []float32, v extrapolate.Variation) (all []*extrapolate.Examples) {
	x, random := t.plan.extrapolation, t.random(model, noiseStream)
	axis := x.KeptAxis()
	for _, shot := range t.shots(model) {
		size := len(shot.Receivers) * axis.Samples
		all, traces = append(all, x.Split(shot, gather.Gather{Axis: axis, Data: traces[:size]}, v, random)), traces[size:]
	}
	return all
}

// cost returns the cell updates of all the solves, and what a rank must hold.
func (t *trainingSet) cost(ranks int) (updates float64, d demand) {
	x := t.plan.extrapolation
	_, models := x.models()
	samples, cells := int64(x.KeptAxis().Samples), int64(t.plan.earth.grid.Cells())
	d = demand{tasks: (models + ranks - 1) / ranks, shared: 4*(4*cells+int64(len(x.earth.Parent))) + x.TrainingBytes(x.Batch, ranks)}
	for model := range models {
		sim, traces := t.sims[model%len(t.sims)], int64(0)
		for _, shot := range t.shots(model) {
			cost := sim.solver.Cost(sim.shot(shot))
			updates, d.least, traces = updates+cost.Updates, max(d.least, cost.Forward), traces+int64(len(shot.Receivers))
		}
		d.shared, d.beside = d.shared+6*traces*samples, max(d.beside, 24*cells+32*traces*samples)
	}
	d.wanted = d.least
	return updates, d
}

// trainingExamples returns those to train on and those to validate on, on every
// rank. The ranks simulate a round of models together, and rank 0 stores them, so
// a stop loses one round at most.
func (s *Session) trainingExamples(ctx context.Context, t *trainingSet, v extrapolate.Variation, limit deadline) (training, validation extrapolate.Set, err error) {
	_, d := t.cost(s.comm.Size())
	b, err := t.plan.divide(d, s.comm.Size(), s.threads, "training")
	if err != nil {
		return training, validation, err
	}
	workers := newPool(b)
	defer workers.close()
	round, err := fromLeader(s, func() (int, error) { return 2 * b.workers * s.comm.Size(), nil })
	if err != nil {
		return training, validation, err
	}
	trained, models := t.plan.extrapolation.models()
	examples, began := make([][]*extrapolate.Examples, models), time.Now()
	for first, last := 0, time.Duration(0); first < models; first += round {
		if err := limit.allows(last); err != nil {
			return training, validation, err
		}
		started := time.Now()
		traces, err := s.simulateRound(ctx, t, workers, first, min(round, models-first))
		if err == nil {
			err = workers.each(ctx, len(traces), func(_ context.Context, _ *worker, i int) error {
				examples[first+i] = t.examples(first+i, traces[i], v)
				return nil
			})
		}
		if err != nil {
			return training, validation, err
		}
		done := first + len(traces)
		last = time.Since(started)
		s.log.Progress(done, models, time.Since(began)/time.Duration(done)*time.Duration(models-done))
	}
	return extrapolate.NewSet(slices.Concat(examples[:trained]...)), extrapolate.NewSet(slices.Concat(examples[trained:]...)), nil
}

// simulateRound returns the traces of count models on every rank.
func (s *Session) simulateRound(ctx context.Context, t *trainingSet, workers pool, first, count int) ([][]float32, error) {
	traces, err := fromLeader(s, func() (stored [][]float32, _ error) {
		for i := range count {
			stored = append(stored, t.stored(first+i))
		}
		return stored, nil
	})
	if err != nil {
		return nil, err
	}
	var missing []int
	for i := range traces {
		if len(traces[i]) == 0 {
			missing = append(missing, i)
		}
	}
	err = workers.each(ctx, len(missing), func(ctx context.Context, w *worker, j int) (err error) {
		if j%s.comm.Size() == s.comm.Rank() {
			traces[missing[j]], err = t.simulate(ctx, w, first+missing[j])
		}
		return err
	})
	for j, i := range missing {
		if err == nil {
			traces[i], err = fromRank(s, j%s.comm.Size(), func() ([]float32, error) { return traces[i], nil })
		}
		if err == nil && s.Leads() {
			err = t.store(first+i, traces[i])
		}
	}
	return traces, err
}
