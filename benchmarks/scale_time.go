package main

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/inversion/optimize"
	"skipless/internal/ranks/reduce"
	"skipless/internal/ranks/slab"
	"skipless/internal/testutil/ranktest"
	"skipless/solver"
)

func init() {
	register("scale-time", "the parts of a 3D evaluation beside its solves, and the efficiency that they project on 1,024 ranks", scaleTime)
}

// timedRanks are goroutines, which take no CPU while they wait. Their messages are
// copied twice, as over shared memory.
const timedRanks = 4

// evaluationPart is work that an evaluation does beside its solves.
type evaluationPart struct {
	name   string
	shared bool // among the ranks; otherwise each does all of it
	// prepare returns the work of one rank.
	prepare func(g grid.Grid, l slab.Layout) (func() error, error)
}

var evaluationParts = []evaluationPart{
	{name: "Joining the model", prepare: func(g grid.Grid, l slab.Layout) (func() error, error) {
		part := slices.Repeat([]float32{2000}, l.PartLength())
		return func() error { l.Join(part); return l.Err() }, nil
	}},
	{name: "Preparing it for the solver", prepare: func(g grid.Grid, _ slab.Layout) (func() error, error) {
		velocity := slices.Repeat([]float32{2000}, g.Cells())
		s, err := solver.New(solver.Config{Grid: g, Order: 8, MinVelocity: 1500, MaxVelocity: 4500, MaxFrequency: 10})
		return func() error { _, err := s.Medium(velocity); return err }, err
	}},
	{name: "Totalling sums that reach every plane", prepare: func(g grid.Grid, l slab.Layout) (func() error, error) {
		sum := reduce.NewField(l)
		return func() error { _, err := sum.Total(); return err }, sum.Add(slices.Repeat([]float32{1}, g.Cells()), 1)
	}},
	{name: "An L-BFGS step with smoothing", shared: true, prepare: prepareStep},
}

// prepareStep has a full history, and a bowl whose least point the first trial passes for.
func prepareStep(g grid.Grid, l slab.Layout) (func() error, error) {
	const history = 8
	filled := func(value float32) []float32 { return slices.Repeat([]float32{value}, l.PartLength()) }
	method := optimize.LBFGS{Memory: history}
	for range history {
		method.Pairs = append(method.Pairs, optimize.Pair{Step: filled(1), GradientChange: filled(1)})
	}
	from, gradient := optimize.Point{X: filled(2000), Gradient: filled(1), Value: float64(g.Cells())}, filled(0)
	problem := optimize.Problem{
		Slabs: l, Ranges: []optimize.Range{{Lower: 1500, Upper: 4500}}, Precondition: grid.Blur(g, [3]float64{50, 50, 25}, l),
		Evaluate: func(x []float32) (optimize.Point, error) { return optimize.Point{X: x, Gradient: gradient}, nil },
	}
	return func() error { _, _, err := method.Iterate(problem, from); return err }, nil
}

// seconds returns the CPU time of all the ranks, the less of two tries.
func (p evaluationPart) seconds(g grid.Grid) (least float64, err error) {
	least = math.Inf(1)
	for range 2 {
		var began float64
		for _, failure := range ranktest.Run(timedRanks, func(r *ranktest.Rank) error {
			work, err := p.prepare(g, slab.New(r, g.Shape))
			if err != nil {
				return err
			}
			_ = r.Allreduce([]int64{0}) // These ranks only wait for each other.
			if r.Rank() == 0 {
				runtime.GC()
				began = cpuSeconds()
			}
			_ = r.Allreduce([]int64{0})
			return work()
		}) {
			if failure != nil {
				return 0, failure
			}
		}
		least = min(least, cpuSeconds()-began)
	}
	return least, nil
}

func scaleTime(ctx context.Context, b *bench) error {
	b.heading("Part", "Done by", "2 million nodes (ns a node)", "20 million", "Fitted")
	var seconds perRank // for each node
	for _, part := range evaluationParts {
		doneBy, times := "every rank", float64(timedRanks)
		if part.shared {
			doneBy, times = "all together", 1
		}
		cells := []string{part.name, doneBy}
		var product, squares float64 // of a line through the origin, by least squares
		for _, shape := range measuredShapes {
			g := grid.Grid{Shape: shape, Spacing: [3]float64{25, 25, 25}}
			took, err := part.seconds(g)
			if err != nil {
				return err
			}
			nodes := float64(g.Cells())
			product, squares = product+nodes*took/times, squares+nodes*nodes
			cells = append(cells, fmt.Sprintf("%.1f", 1e9*took/times/nodes))
		}
		b.row(append(cells, fmt.Sprintf("%.1f", 1e9*product/squares))...)
		if part.shared {
			seconds.shared += product / squares
		} else {
			seconds.repeated += product / squares
		}
	}
	return project(ctx, b, seconds)
}

// shotSeconds returns the CPU time of one shot's gradient in the large job: a streamer
// survey of 8 km offsets and 8 s to 10 Hz, with an aperture of 2 km. It times a smaller
// shot, and scales that by the solver's own count of the work.
func shotSeconds(ctx context.Context) (float64, error) {
	const interval = 0.008
	wavelet := dsp.Resample(dsp.Ricker(5, 0), gather.Axis{Interval: interval, Samples: 100}, dsp.Band{}).Data
	plan := func(shape [3]int, source grid.Point, offset, seconds float64) (*solver.Solver, solver.Shot, error) {
		s, err := solver.New(solver.Config{Grid: grid.Grid{Shape: shape, Spacing: [3]float64{25, 25, 25}}, Order: 8, MinVelocity: 1450, MaxVelocity: 5000, MaxFrequency: 10})
		near, far := grid.Point{source[grid.X] - 200, source[grid.Y] - 350, 15}, grid.Point{source[grid.X] - offset, source[grid.Y] + 350, 15}
		return s, solver.Shot{
			Sources: []solver.Source{{Position: source, Wavelet: wavelet}}, Receivers: []grid.Point{near, far},
			Interval: interval, Samples: int(seconds / interval), Aperture: 2000,
		}, err
	}
	large, largeShot, err := plan([3]int{1000, 1000, 300}, grid.Point{16000, 12000, 10}, 8000, 8)
	if err != nil {
		return 0, err
	}
	shape := [3]int{160, 120, 100}
	small, smallShot, err := plan(shape, grid.Point{2500, 1500, 10}, 1500, 1.2)
	if err != nil {
		return 0, err
	}
	gradient := make([]float32, shape[0]*shape[1]*shape[2])
	medium, err := small.Medium(slices.Repeat([]float32{4500}, len(gradient)))
	if err != nil {
		return 0, err
	}
	worker := solver.NewWorker(0, 1)
	defer worker.Close()
	least := math.Inf(1)
	for range 2 {
		began := cpuSeconds()
		if err := worker.Gradient(ctx, medium, smallShot, func(traces []float32) ([]float32, error) { return traces, nil }, gradient, nil); err != nil {
			return 0, err
		}
		least = min(least, cpuSeconds()-began)
	}
	return least * large.Cost(largeShot).Updates / small.Cost(smallShot).Updates, nil
}

// The machine of the projection, which nothing here measures.
const (
	rankThreads = 16
	// rankBandwidth is a quarter of a network of 100 Gbit/s, for four ranks on a node.
	rankBandwidth = 100e9 / 8 / 4
	// An iteration has about this many collectives, and each is given a millisecond.
	collectives, collectiveSeconds = 250, 1e-3
	// sentBytes is the sum and the model, for each node.
	sentBytes = reduce.FieldSentBytes + 4
)

func project(ctx context.Context, b *bench, seconds perRank) error {
	serial, err := shotSeconds(ctx)
	if err != nil {
		return err
	}
	shot := serial / rankThreads // Threads that gain less would only raise the efficiency.
	fmt.Fprintf(b.out, "\nA shot of the large job takes %.0f s of CPU, or %.1f s on %d threads.\n", serial, shot, rankThreads)
	b.heading("Shots in an evaluation", "Ranks", "Solves (s)", "Other work (s)", "Network (s)", "Efficiency (%)")
	for _, c := range []struct{ shots, ranks int }{{1024, 64}, {1024, 256}, {1024, 1024}, {2048, 1024}, {4096, 1024}, {8192, 1024}} {
		solves, other := math.Ceil(float64(c.shots)/float64(c.ranks))*shot, largeNodes*seconds.on(c.ranks)
		network := sentBytes*largeNodes/rankBandwidth + collectives*collectiveSeconds
		b.row(strconv.Itoa(c.shots), strconv.Itoa(c.ranks), fmt.Sprintf("%.0f", solves), fmt.Sprintf("%.1f", other), fmt.Sprintf("%.1f", network),
			percent(solves/(solves+other+network)))
	}
	return nil
}
