package extrapolate

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"skipless/internal/dsp"
	"skipless/internal/extrapolate/nn"
	"skipless/internal/rundir/checkpoint"
)

// shardSize is the examples that go through the network together. A batch is cut
// into shards whatever the ranks and threads, and their gradients are added in
// order, which is why the result does not depend on who computed which.
const shardSize = 8

// mostShards bounds the message between ranks: a larger batch has larger shards.
const mostShards = 64

// Schedule says how long and how fast a network learns.
type Schedule struct {
	Steps, Batch int
	Rate         float64
	Seed         uint64
}

// Team is who takes a step together.
type Team struct {
	Rank, Ranks, Threads int
	// Allreduce replaces values with their sums over the ranks.
	Allreduce func(values []int64) error
}

// Trainer trains a network. Every rank holds the same one.
type Trainer struct {
	*Network
	schedule  Schedule
	optimizer *nn.Optimizer
	batches   []*batch    // one a thread
	shards    [][]float32 // each one's gradient, and last its loss
	message   []int64
}

// NewTrainer starts a network from random weights.
func NewTrainer(d Design, s Schedule, identity map[string]string) *Trainer {
	return newTrainer(&Network{Design: d, Identity: identity, layers: d.Layers(s.Seed)}, s)
}

func newTrainer(n *Network, s Schedule) *Trainer {
	return &Trainer{Network: n, schedule: s, optimizer: nn.NewOptimizer(n.layers, n.Architecture != Paper)}
}

// Snapshot returns all that training carries from one step to the next.
func (t *Trainer) Snapshot() (checkpoint.Snapshot, error) {
	snapshot, err := t.snapshot()
	snapshot.Arrays["mean"], snapshot.Arrays["square"] = t.optimizer.Mean, t.optimizer.Square
	return snapshot, err
}

// Resume is the inverse of Snapshot.
func Resume(snapshot checkpoint.Snapshot, s Schedule) (*Trainer, error) {
	n, err := fromSnapshot(snapshot)
	if err != nil {
		return nil, err
	}
	t := newTrainer(n, s)
	o := t.optimizer
	o.Steps, o.Mean, o.Square = n.Steps, snapshot.Arrays["mean"], snapshot.Arrays["square"]
	if len(o.Mean) != len(t.Weights()) || len(o.Square) != len(t.Weights()) {
		return nil, errNoNetwork
	}
	return t, nil
}

func shards(batch int) int { return min((batch+shardSize-1)/shardSize, mostShards) }

// Set is the traces of many shots.
type Set struct{ all []example }

// NewSet gathers the traces that hold something.
func NewSet(shots []*Examples) (s Set) {
	for _, e := range shots {
		s.all = append(s.all, e.live()...)
	}
	return s
}

// Traces is the number in the set.
func (s Set) Traces() int { return len(s.all) }

// ErrDiverged is returned by a step whose loss is not finite.
var ErrDiverged = errors.New("the training loss is not finite")

// Step learns from one batch drawn from the set, and returns its loss.
func (t *Trainer) Step(ctx context.Context, set Set, team Team) (float64, error) {
	size, weights := t.schedule.Batch, len(t.Weights())
	count := shards(size)
	for len(t.shards) < count {
		t.shards = append(t.shards, make([]float32, weights+1))
	}
	share := func(shard int) int { return size*(shard+1)/count - size*shard/count }
	err := t.each(ctx, (count-team.Rank+team.Ranks-1)/team.Ranks, team.Threads, func(b *batch, i int) {
		shard := team.Rank + i*team.Ranks
		random := rand.New(rand.NewPCG(t.schedule.Seed, uint64(t.Steps*mostShards+shard)))
		examples := make([]example, share(shard))
		for j := range examples {
			examples[j] = set.all[random.IntN(len(set.all))]
		}
		b.load(examples)
		t.shards[shard][weights] = float32(b.pass.Gradient(t.shards[shard][:weights], b.x, b.target, random))
	})
	if err == nil && team.Ranks > 1 {
		err = t.exchange(team)
	}
	if err != nil {
		return 0, err
	}
	total := t.shards[0]
	dsp.Scale(total, total, float32(share(0))/float32(size))
	for shard := 1; shard < count; shard++ {
		dsp.Combine(total, 1, total, float32(share(shard))/float32(size), t.shards[shard])
	}
	if !dsp.Finite(dsp.Dot(total, total)) {
		return 0, ErrDiverged
	}
	t.optimizer.Step(t.layers, total[:weights], t.rate(), team.Threads)
	t.Steps++
	return float64(total[weights]), nil
}

// rate is level for the paper's network. Otherwise it rises over the first
// steps, and then falls in a line to zero.
func (t *Trainer) rate() float64 {
	if t.Architecture == Paper {
		return t.schedule.Rate
	}
	const warmUp = 0.03 // of the steps, while the optimiser's moments settle
	done := (float64(t.Steps) + 0.5) / float64(t.schedule.Steps)
	return t.schedule.Rate * min(done/warmUp, 1-done)
}

// exchange gives every rank the shards of the others. Each has a place in the
// message that the other ranks leave zero, so the sum only joins them.
func (t *Trainer) exchange(team Team) error {
	words := (len(t.shards[0]) + 1) / 2
	if t.message == nil {
		t.message = make([]int64, words*len(t.shards))
	}
	clear(t.message)
	for shard := team.Rank; shard < len(t.shards); shard += team.Ranks {
		place := t.message[shard*words:]
		for i, value := range t.shards[shard] {
			place[i>>1] |= int64(math.Float32bits(value)) << (i & 1 * 32)
		}
	}
	if err := team.Allreduce(t.message); err != nil {
		return err
	}
	for shard, values := range t.shards {
		if place := t.message[shard*words:]; shard%team.Ranks != team.Rank {
			for i := range values {
				values[i] = math.Float32frombits(uint32(place[i>>1] >> (i & 1 * 32)))
			}
		}
	}
	return nil
}

// each calls do for 0 to count-1, each thread with a batch of its own.
func (t *Trainer) each(ctx context.Context, count, threads int, do func(b *batch, i int)) error {
	var group errgroup.Group
	var taken atomic.Int64
	for thread := range min(threads, count) {
		if thread == len(t.batches) {
			t.batches = append(t.batches, t.newBatch())
		}
		b := t.batches[thread]
		group.Go(func() error {
			for i := int(taken.Add(1)) - 1; i < count && ctx.Err() == nil; i = int(taken.Add(1)) - 1 {
				do(b, i)
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}
