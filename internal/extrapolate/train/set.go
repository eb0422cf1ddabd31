package train

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"skipless/internal/cost"
	"skipless/internal/extrapolate"
	"skipless/internal/extrapolate/predict"
	"skipless/internal/gather"
	"skipless/internal/ranks"
	"skipless/internal/ranks/pool"
	"skipless/internal/rundir"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/rundir/durable"
	"skipless/internal/setup"
	"skipless/internal/survey"
)

// gathersVersion numbers the files of simulated gathers. They are only a cache:
// one of another version is simulated again.
const gathersVersion = 1

// trainingSet makes a network's examples. Each model, with its shots and their
// noise, is a function of the seed and its number.
type trainingSet struct {
	predictor *predict.Predictor
	sims      []*predict.Broadband // one an order
	// key names all that the simulated gathers rest on.
	key string
}

func newTrainingSet(x *predict.Predictor) (*trainingSet, error) {
	job, set := x.Setup, &trainingSet{predictor: x}
	for _, order := range x.Orders {
		sim, err := x.NewBroadband(order)
		if err != nil {
			return nil, err
		}
		set.sims = append(set.sims, sim)
	}
	digest := sha256.New()
	fmt.Fprintln(digest, gathersVersion, job.File.Seed, x.Physics, x.Cutoff, x.High, x.Duration, x.Orders, x.Shots, x.Geology.Lower, x.Geology.Upper, x.Geology.Shape, x.Geology.Grid)
	fmt.Fprintln(digest, setup.Fingerprint(x.Geology.Start), setup.Fingerprint(x.Geology.Mask), setup.Fingerprint(x.Geology.Parent))
	for _, sim := range set.sims {
		fmt.Fprintln(digest, sim.Mesh.Grid, sim.Solver.TimeStep(), job.File.Solver.Aperture)
	}
	for _, i := range job.Active {
		fmt.Fprintln(digest, job.Survey.Shots[i].Source, job.Survey.Shots[i].Receivers)
	}
	set.key = fmt.Sprintf("%x", digest.Sum(nil)[:8])
	return set, nil
}

// modelCounts counts those to train on, and those that follow them, to validate on.
func modelCounts(x *predict.Predictor) (training, all int) {
	const perValidation, fewestValidation = 12, 2
	return x.Models, x.Models + max(x.Models/perValidation, min(x.Models, fewestValidation))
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
	return rand.New(rand.NewPCG(t.predictor.Setup.File.Seed, ^uint64(model*streams+stream)))
}

// shots returns a model's: some of the survey's, one from each equal part of it.
func (t *trainingSet) shots(model int) (shots []survey.Shot) {
	job := t.predictor.Setup
	random, count := t.random(model, shotStream), min(t.predictor.Shots, len(job.Active))
	for i := range count {
		part := job.Active[i*len(job.Active)/count : (i+1)*len(job.Active)/count]
		shot := job.Survey.Shots[part[random.IntN(len(part))]]
		if excess := len(shot.Receivers) - predict.MostTrainingTraces; excess > 0 {
			first := random.IntN(excess + 1)
			shot.Receivers = shot.Receivers[first:][:predict.MostTrainingTraces]
			if shot.Lines != nil {
				shot.Lines = shot.Lines[first:][:predict.MostTrainingTraces]
			}
		}
		shots = append(shots, shot)
	}
	return shots
}

// simulate returns the traces of a model's shots, one after another.
func (t *trainingSet) simulate(ctx context.Context, w *pool.Worker, model int) (traces []float32, err error) {
	x, sim := t.predictor, t.sims[model%len(t.sims)]
	medium, err := sim.Medium(x.Geology.Model(t.random(model, geologyStream)))
	if err != nil {
		return nil, err
	}
	for _, shot := range t.shots(model) {
		simulated, err := sim.Simulate(ctx, w, medium, shot)
		if err != nil {
			return nil, fmt.Errorf("training model %d: %w", model+1, err)
		}
		traces = append(traces, x.Decimate(simulated).Data...)
	}
	return traces, nil
}

func (t *trainingSet) path(model int) string {
	return filepath.Join(t.predictor.Setup.OutputFile(rundir.Training), fmt.Sprintf("gathers-%04d.bin", model+1))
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
	x, random := t.predictor, t.random(model, noiseStream)
	axis := x.KeptAxis()
	for _, shot := range t.shots(model) {
		size := len(shot.Receivers) * axis.Samples
		all, traces = append(all, x.Split(shot, gather.Gather{Axis: axis, Data: traces[:size]}, v, random)), traces[size:]
	}
	return all
}

// demand returns the cell updates of all the solves, and what a rank must hold.
func (t *trainingSet) demand(a cost.Allocation) (updates float64, d cost.Demand) {
	x := t.predictor
	const (
		heldModels           = 4
		keptSampleBytes      = 6  // an example's input and target
		drawingNodeBytes     = 24 // a model while it is drawn and moved to the mesh
		splittingSampleBytes = 32 // a model's gathers while they are split
	)
	_, models := modelCounts(x)
	samples, cells := int64(x.KeptAxis().Samples), int64(t.predictor.Setup.Grid.Cells())
	d = cost.Demand{Tasks: a.PerRank(models), Shared: 4*(heldModels*cells+int64(len(x.Geology.Parent))) + x.TrainingBytes(x.Batch, a.Ranks)}
	for model := range models {
		sim, traces := t.sims[model%len(t.sims)], int64(0)
		for _, shot := range t.shots(model) {
			solve := sim.Solver.Cost(sim.Shot(shot))
			updates, d.Least, traces = updates+solve.Updates, max(d.Least, solve.Forward), traces+int64(len(shot.Receivers))
		}
		d.Shared, d.Beside = d.Shared+keptSampleBytes*traces*samples, max(d.Beside, drawingNodeBytes*cells+splittingSampleBytes*traces*samples)
	}
	d.Wanted = d.Least
	return updates, d
}

// make returns the examples to train on and those to validate on, on every
// rank. The ranks simulate a round of models together, and rank 0 stores them, so
// a stop loses one round at most.
func (t *trainingSet) make(ctx context.Context, team *ranks.Team, v extrapolate.Variation, limit ranks.Deadline) (training, validation extrapolate.Set, err error) {
	_, d := t.demand(cost.Of(team))
	b, err := cost.Divide(t.predictor.Setup, d, cost.Of(team), "training")
	if err != nil {
		return training, validation, err
	}
	workers := b.Pool()
	defer workers.Close()
	round, err := ranks.FromLeader(team, func() (int, error) { return 2 * b.Workers * team.Size(), nil })
	if err != nil {
		return training, validation, err
	}
	trained, models := modelCounts(t.predictor)
	examples, began := make([][]*extrapolate.Examples, models), time.Now()
	for first, last := 0, time.Duration(0); first < models; first += round {
		if err := limit.Allows(last); err != nil {
			return training, validation, err
		}
		started := time.Now()
		traces, err := t.simulateRound(ctx, team, workers, first, min(round, models-first))
		if err == nil {
			err = workers.Each(ctx, len(traces), func(_ context.Context, _ *pool.Worker, i int) error {
				examples[first+i] = t.examples(first+i, traces[i], v)
				return nil
			})
		}
		if err != nil {
			return training, validation, err
		}
		last = time.Since(started)
		team.LogProgress(first+len(traces), models, began)
	}
	return extrapolate.NewSet(slices.Concat(examples[:trained]...)), extrapolate.NewSet(slices.Concat(examples[trained:]...)), nil
}

// simulateRound returns the traces of count models on every rank.
func (t *trainingSet) simulateRound(ctx context.Context, team *ranks.Team, workers pool.Pool, first, count int) ([][]float32, error) {
	traces, err := ranks.FromLeader(team, func() (stored [][]float32, _ error) {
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
	err = workers.Each(ctx, len(missing), func(ctx context.Context, w *pool.Worker, j int) (err error) {
		if j%team.Size() == team.Rank() {
			traces[missing[j]], err = t.simulate(ctx, w, first+missing[j])
		}
		return err
	})
	for j, i := range missing {
		if err == nil {
			traces[i], err = ranks.FromRank(team, j%team.Size(), func() ([]float32, error) { return traces[i], nil })
		}
		if err == nil && team.Leads() {
			err = t.store(first+i, traces[i])
		}
	}
	return traces, err
}
