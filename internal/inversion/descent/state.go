package descent

import (
	"skipless/internal/inversion/optimize"
	"skipless/internal/model"
)

// State is what a stage carries from one iteration to the next. Whatever else it
// uses is a function of this and of the job.
type State struct {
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
	// Failures counts searches in a row that found no decrease.
	Failures int `json:"failures"`

	// Model holds every property, and Anchor those at the last refresh. The latter
	// is nil if refreshes change nothing.
	Model  model.Values `json:"-"`
	Anchor model.Values `json:"-"`

	// These are this rank's slabs of the stage's inverted properties, one after another.
	Gradient []float32       `json:"-"`
	Weights  []float32       `json:"-"` // the square root of each value's share of an update
	Mean     []float32       `json:"-"` // of the momentum method
	History  []optimize.Pair `json:"-"` // of L-BFGS
}
