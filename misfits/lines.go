package misfits

import "skipless/internal/gather"

// lineByLine runs a misfit on each receiver line of a 3D gather by itself, so a
// method that relates neighbouring traces only ever meets a 2D spread.
type lineByLine struct{ Misfit }

// alongLines wraps the misfits that need it: those that follow events along
// offset, and those whose refresh smooths what it finds from trace to trace.
func alongLines(m Misfit) Misfit {
	if traits := m.Traits(); traits.Neighbours || traits.Refreshed {
		return lineByLine{m}
	}
	return m
}

func (m lineByLine) Refresh(synthetic, observed Gather, c Context) Objective {
	if observed.Lines == nil {
		return m.Misfit.Refresh(synthetic, observed, c)
	}
	var lines lineObjectives
	for first, end := range observed.EachLine() {
		lines = append(lines, lineObjective{m.Misfit.Refresh(synthetic.Part(first, end), observed.Part(first, end), c), first, end})
	}
	return lines
}

// lineObjective is the objective of the traces from first up to end.
type lineObjective struct {
	Objective
	first, end int
}

type lineObjectives []lineObjective

func (lines lineObjectives) Evaluate(synthetic Gather, adjoint []float32) (value float64) {
	for _, line := range lines {
		var part []float32
		if adjoint != nil {
			part = adjoint[line.first*synthetic.Samples : line.end*synthetic.Samples]
		}
		value += line.Evaluate(synthetic.Part(line.first, line.end), part)
	}
	return value
}

// Inspect sets the lines' panels side by side. A line that lacks one, or has it
// on another axis, is left blank there.
func (lines lineObjectives) Inspect(synthetic Gather) (panels []Panel) {
	places := map[string]int{}
	for _, line := range lines {
		inspector, ok := line.Objective.(Inspector)
		if !ok {
			continue
		}
		for _, panel := range inspector.Inspect(synthetic.Part(line.first, line.end)) {
			if _, seen := places[panel.Name]; !seen {
				whole := gather.New(panel.Gather.Axis, synthetic.Traces())
				whole.Offsets, whole.Lines = synthetic.Offsets, synthetic.Lines
				places[panel.Name], panels = len(panels), append(panels, Panel{panel.Name, panel.Unit, whole})
			}
			if whole := panels[places[panel.Name]].Gather; whole.Axis == panel.Gather.Axis {
				copy(whole.Part(line.first, line.end).Data, panel.Gather.Data)
			}
		}
	}
	return panels
}
