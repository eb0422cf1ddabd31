package jobs

import (
	"math/rand/v2"
	"slices"

	"skipless/solver"
)

// task is one wave solve of an evaluation: a shot, or a coded sum of shots.
type task struct {
	shots []int  // indices into the survey
	codes []code // one a shot; nil for a single shot as it was fired
	cost  float64
}

// code is what tells a shot from the others in its sum.
type code struct {
	scale float32 // polarity and amplitude
	delay int     // samples
}

// stream returns the random numbers of one round of one stage. It depends on
// nothing else, so every rank, and a resumed run, draws the same.
func (p *plan) stream(st *stage, round int) *rand.Rand {
	return rand.New(rand.NewPCG(p.file.Seed^0x9e3779b97f4a7c15, uint64(st.number)<<40|uint64(round)))
}

// draw returns the tasks of a round: every shot, a batch, or coded sums.
func (p *plan) draw(st *stage, round int) []task {
	switch {
	case st.Encode > 0:
		return p.drawCodes(st, p.stream(st, round))
	case st.Batch > 0 && st.Batch < len(p.active):
		return st.singly(drawBatch(p.active, st.Batch, p.stream(st, round)))
	}
	return st.singly(p.active)
}

func (st *stage) singly(shots []int) []task {
	tasks := make([]task, len(shots))
	for i, shot := range shots {
		tasks[i] = task{shots: []int{shot}, cost: st.costs[shot].Updates}
	}
	return tasks
}

// drawBatch takes one shot from each of n equal parts of the survey, which
// lights the model more evenly than a free draw.
func drawBatch(shots []int, n int, random *rand.Rand) []int {
	batch := make([]int, n)
	for i := range batch {
		part := shots[i*len(shots)/n : (i+1)*len(shots)/n]
		batch[i] = part[random.IntN(len(part))]
	}
	return batch
}

// drawCodes deals neighbouring shots to different sums, where their crosstalk
// would be strongest, and gives each a code.
func (p *plan) drawCodes(st *stage, random *rand.Rand) []task {
	tasks := make([]task, min(st.Encode, len(p.active)))
	longestDelay := min(int(*st.EncodeDelay/st.axis.Interval), st.axis.Samples/2)
	for neighbours := range slices.Chunk(p.active, len(tasks)) {
		for i, sum := range random.Perm(len(tasks))[:len(neighbours)] {
			polarity := float32(2*random.IntN(2) - 1)
			t := &tasks[sum]
			t.shots = append(t.shots, neighbours[i])
			t.codes = append(t.codes, code{scale: polarity * (0.75 + random.Float32()/2), delay: random.IntN(longestDelay + 1)})
		}
	}
	for i := range tasks {
		tasks[i].cost = p.sumCost(st, tasks[i].shots).Updates
	}
	return tasks
}

// sumCost is the cost of firing shots that share their receivers all at once.
func (p *plan) sumCost(st *stage, shots []int) solver.Cost {
	return st.solver.Cost(st.shot(p.sourcesAt(shots...), st.chain.Receivers(p.survey.Shots[shots[0]].Receivers), st.axis))
}

// addTo adds a coded copy of a trace to as much of a sum as it reaches.
func (c code) addTo(sum, trace []float32) {
	for i, value := range trace[:max(min(len(trace), len(sum)-c.delay), 0)] {
		sum[i+c.delay] += c.scale * value
	}
}

// share returns the tasks that fall to this rank, dearest first.
func (s *Session) share(tasks []task) (mine []task) {
	costs := make([]float64, len(tasks))
	for i, t := range tasks {
		costs[i] = t.cost
	}
	for _, i := range deal(costs, s.comm.Size())[s.comm.Rank()] {
		mine = append(mine, tasks[i])
	}
	return mine
}
