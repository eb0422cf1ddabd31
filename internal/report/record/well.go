package record

import (
	"skipless/internal/grid"
	"skipless/internal/well"
)

// Well is what was measured in a borehole, with the start model's column there.
type Well struct {
	well.Well
	Start []float32 `json:"start"`
}

// NewWells pairs each well with a start model.
func NewWells(wells []well.Well, g grid.Grid, start []float32) (kept []Well) {
	rows := g.Shape[grid.Z]
	for _, w := range wells {
		column, _ := w.Column(g, func(i int) ([]float32, error) { return start[i*rows:][:rows], nil }) // No read can fail.
		kept = append(kept, Well{Well: w, Start: column})
	}
	return kept
}
