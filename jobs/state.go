package jobs

import (
	"encoding/json"
	"fmt"

	"skipless/internal/fault"
	"skipless/internal/inversion/optimize"
	"skipless/internal/inversion/recipe"
	"skipless/internal/rundir/checkpoint"
)

// stateVersion numbers the layout of state. A change that an older release
// would misread, or that needs a migration, takes the next number.
const stateVersion = 1

// state is everything that an inversion carries from one iteration to the next.
// Whatever else it uses is a function of this and of the job.
type state struct {
	Version int `json:"version"`
	// Identity holds the settings and fingerprints that the run rests on.
	Identity map[string]string `json:"identity"`
	Kernel   string            `json:"kernel"`
	Restarts int               `json:"restarts"`

	Stage       int `json:"stage"`       // from 1
	Iteration   int `json:"iteration"`   // done in this stage
	Total       int `json:"total"`       // done in all stages
	Evaluations int `json:"evaluations"` // in all stages

	// Round counts the stage's refreshes. With the job's seed, it is the place in
	// the random stream that batches and codes are drawn from.
	Round int `json:"round"`
	// RoundBegan is how many of the stage's iterations were done by then.
	RoundBegan int `json:"round_began"`
	// Progress is how far through the stage that was.
	Progress float64 `json:"progress"`

	// First is the stage's first misfit. The optimiser sees misfits divided by it.
	First  float64 `json:"first"`
	Misfit float64 `json:"misfit"`
	Value  float64 `json:"value"` // Misfit / First, plus any penalty
	// Gains are the relative decreases made by the latest iterations.
	Gains []float64 `json:"gains"`
	// Failures counts line searches in a row that found no decrease.
	Failures int `json:"failures"`
	Pairs    int `json:"pairs"`

	// Recipe is nil if the job states its stages.
	Recipe *recipe.State `json:"recipe,omitempty"`

	velocity, gradient []float32
	fallback           []float32       // the model to go back to if a cure does not help
	anchor             []float32       // the model at the last refresh
	weights            []float32       // see updateWeights
	mean               []float32       // of the momentum method
	pairs              []optimize.Pair // this rank's share
}

func (s *state) point() optimize.Point {
	return optimize.Point{X: s.velocity, Gradient: s.gradient, Value: s.Value, Data: s.Misfit}
}

// arrays names each of the state's arrays.
func (s *state) arrays() map[string]*[]float32 {
	arrays := map[string]*[]float32{"velocity": &s.velocity, "gradient": &s.gradient, "anchor": &s.anchor, "weights": &s.weights, "momentum": &s.mean, "fallback": &s.fallback}
	for i := range s.pairs {
		arrays[fmt.Sprintf("step.%d", i)] = &s.pairs[i].Step
		arrays[fmt.Sprintf("gradient_change.%d", i)] = &s.pairs[i].GradientChange
	}
	return arrays
}

func (s *state) snapshot() (checkpoint.Snapshot, error) {
	s.Version, s.Pairs = stateVersion, len(s.pairs)
	meta, err := json.Marshal(s)
	snapshot := checkpoint.Snapshot{Meta: meta, Arrays: map[string][]float32{}}
	for name, array := range s.arrays() {
		if *array != nil {
			snapshot.Arrays[name] = *array
		}
	}
	return snapshot, err
}

// restore is the inverse of snapshot. Dir is for messages.
func restore(dir string, snapshot checkpoint.Snapshot) (*state, error) {
	s := new(state)
	err := json.Unmarshal(snapshot.Meta, s)
	if s.Version > stateVersion {
		return nil, fault.Input("%s: the checkpoint is of version %d, from a newer Skipless; this one reads up to version %d, so upgrade it", dir, s.Version, stateVersion)
	}
	unusable := fault.Input("%s: the checkpoint is not that of an inversion; choose another output folder, or pass --fresh to set it aside", dir)
	if err != nil || s.Version < 1 || s.Stage < 1 || s.Iteration < 0 || s.Pairs < 0 || s.Pairs > len(snapshot.Arrays) {
		return nil, unusable
	}
	s.pairs = make([]optimize.Pair, s.Pairs)
	cells := len(snapshot.Arrays["velocity"])
	for name, array := range s.arrays() {
		*array = snapshot.Arrays[name]
		optional, held := name == "momentum" || name == "anchor" || name == "fallback" && (s.Recipe == nil || s.Recipe.Trial == nil), *array != nil
		if whole := len(*array) == cells; !whole && (!optional || held) && (!inHistory(name) || !held) || cells == 0 {
			return nil, unusable
		}
	}
	return s, nil
}
