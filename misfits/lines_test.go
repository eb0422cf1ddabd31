package misfits

import (
	"slices"
	"testing"
)

// joinLines sets gathers side by side as the receiver lines of one.
func joinLines(lines ...Gather) Gather {
	whole := Gather{Axis: lines[0].Axis}
	for number, line := range lines {
		whole.Data, whole.Offsets = append(whole.Data, line.Data...), append(whole.Offsets, line.Offsets...)
		whole.Lines = append(whole.Lines, slices.Repeat([]int{number}, line.Traces())...)
	}
	return whole
}

func TestReceiverLinesDoNotSeeEachOther(t *testing.T) {
	// Neighbouring lines are shifted in opposite ways, and one is a single trace.
	synthetic := []Gather{twoEvents(harnessAxis, 12, 1), twoEvents(harnessAxis, 1, 1), twoEvents(harnessAxis, 9, 1)}
	observed := []Gather{twoEvents(harnessAxis, 12, 1.1), twoEvents(harnessAxis, 1, 1.05), twoEvents(harnessAxis, 9, 0.9)}
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		if traits := m.Traits(); !traits.Neighbours && !traits.Refreshed {
			return
		}
		var value float64
		var adjoint []float32
		for i, u := range synthetic {
			part := make([]float32, len(u.Data))
			value += m.Refresh(u, observed[i], harnessContext).Evaluate(u, part)
			adjoint = append(adjoint, part...)
		}
		u, got := joinLines(synthetic...), make([]float32, len(adjoint))
		objective := m.Refresh(u, joinLines(observed...), harnessContext)
		if whole := objective.Evaluate(u, got); whole != value || whole != objective.Evaluate(u, nil) || !slices.Equal(got, adjoint) {
			t.Errorf("the gather gives %g, and its lines %g", whole, value)
		}
		for _, panel := range objective.(Inspector).Inspect(u) {
			if panel.Gather.Traces() != u.Traces() {
				t.Errorf("the panel %q has %d of %d traces", panel.Name, panel.Gather.Traces(), u.Traces())
			}
		}
	})
}
