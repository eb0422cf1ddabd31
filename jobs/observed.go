package jobs

import (
	"slices"
	"sync"

	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/process"
	"skipless/misfits"
	"skipless/solver"
)

// observations reads and prepares the shots that this rank is asked for. It
// keeps them while there is room, and past that reads them again each time.
type observations struct {
	plan  *plan
	stage *stage

	mu       sync.Mutex
	room     int64
	prepared map[int]*process.Shot
	linear   map[int]gather.Gather // the terms of coded sums
	leftOut  map[int][]process.LeftOut
	defects  map[int][]defect
}

func newObservations(p *plan, st *stage, room int64) *observations {
	return &observations{plan: p, stage: st, room: room,
		prepared: map[int]*process.Shot{}, linear: map[int]gather.Gather{}, leftOut: map[int][]process.LeftOut{}, defects: map[int][]defect{}}
}

// reserve takes room for something that is worth keeping, if there is enough.
// A negative size gives room back.
func (o *observations) reserve(bytes int64) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if bytes > o.room {
		return false
	}
	o.room -= bytes
	return true
}

// cached returns a shot's entry in one of the maps, making it if need be.
func cached[T *process.Shot | gather.Gather](o *observations, kept map[int]T, shot int,
	prepare func(raw gather.Gather) (value T, bytes int64, leftOut []process.LeftOut, err error),
) (T, error) {
	o.mu.Lock()
	value, found := kept[shot]
	o.mu.Unlock()
	if found {
		return value, nil
	}
	raw, err := o.plan.read(o.stage, shot)
	if err != nil {
		return value, err
	}
	value, bytes, leftOut, err := prepare(raw)
	if err != nil {
		return value, err
	}
	keep := o.reserve(bytes)
	o.mu.Lock()
	defer o.mu.Unlock()
	if keep {
		kept[shot] = value
	}
	if len(leftOut) > 0 {
		o.leftOut[shot] = leftOut
	}
	return value, nil
}

// experiment is a task made ready: what to simulate, and what to compare it with.
type experiment struct {
	*process.Shot
	simulate    solver.Shot
	corrections []correction
	record      int // the shot's number; zero for a sum
}

// refresh fixes a misfit for this experiment.
func (x experiment) refresh(m misfits.Misfit, synthetic gather.Gather, c misfits.Context) misfits.Objective {
	c.Shot = x.record
	return m.Refresh(synthetic, x.Observed, c)
}

func (o *observations) experiment(t task) (x experiment, err error) {
	p, st := o.plan, o.stage
	sources := p.sourcesAt(t.shots...)
	for i, shot := range t.shots {
		sources[i].Wavelet = p.stageWavelet(st, shot)
		if t.codes != nil {
			coded := make([]float32, st.axis.Samples)
			t.codes[i].addTo(coded, sources[i].Wavelet)
			sources[i].Wavelet = coded
		}
	}
	if t.codes == nil {
		x.record = p.survey.Shots[t.shots[0]].ID
		x.Shot, err = o.single(t.shots[0])
	} else {
		x.Shot, err = o.sum(t)
	}
	if err == nil {
		x.simulate = st.shot(sources, x.Receivers, x.Axis)
	}
	return x, err
}

func (o *observations) single(shot int) (*process.Shot, error) {
	return cached(o, o.prepared, shot, func(raw gather.Gather) (*process.Shot, int64, []process.LeftOut, error) {
		prepared, err := o.stage.chain.Prepare(o.plan.survey.Shots[shot], raw)
		if err != nil {
			return nil, 0, nil, err
		}
		return prepared, prepared.Bytes(), prepared.LeftOut, nil
	})
}

// sum adds up the coded shots. A receiver that is left out of any of them is
// left out of the sum, since its synthetic would hold a shot that its data lack.
func (o *observations) sum(t task) (*process.Shot, error) {
	var sum gather.Gather
	first := o.plan.survey.Shots[t.shots[0]]
	lost := make([]bool, len(first.Receivers))
	for i, shot := range t.shots {
		term, err := cached(o, o.linear, shot, func(raw gather.Gather) (gather.Gather, int64, []process.LeftOut, error) {
			linear, leftOut, err := o.stage.chain.Linear(o.plan.survey.Shots[shot], raw)
			return linear, 4 * int64(len(linear.Data)), leftOut, err
		})
		if err != nil {
			return nil, err
		}
		if i == 0 {
			sum = gather.New(term.Axis, term.Traces())
		}
		for trace := range term.Traces() {
			t.codes[i].addTo(sum.Trace(trace), term.Trace(trace))
		}
		o.mu.Lock()
		for _, out := range o.leftOut[shot] {
			if trace := slices.Index(o.plan.survey.Shots[shot].Channels, out.Channel); trace >= 0 {
				lost[trace] = true
			}
		}
		o.mu.Unlock()
	}
	var positions []grid.Point
	for trace, position := range first.Receivers {
		if !lost[trace] {
			copy(sum.Trace(len(positions)), sum.Trace(trace))
			positions = append(positions, position)
		}
	}
	sum.Data = sum.Data[:len(positions)*sum.Samples]
	return o.stage.chain.PrepareSum(positions, first.Axis, sum), nil
}
