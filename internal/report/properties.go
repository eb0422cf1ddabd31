package report

import (
	"slices"

	"skipless/internal/report/record"
)

const (
	// propertyBytes is what all properties beside the velocity may take between them.
	propertyBytes  = 600_000
	mostProperties = 12
)

// property is one of them at the start, and after the last stage that has ended.
type property struct {
	Name  string  `json:"name"`
	Unit  string  `json:"unit"`
	Start []plane `json:"start"`
	// Result is nil unless a stage has changed it.
	Result []plane `json:"result"`
}

func propertiesOf(f *folder) (shown []property) {
	starts := f.setup.Properties[:min(len(f.setup.Properties), mostProperties)]
	if len(starts) == 0 {
		return nil
	}
	var last record.Stage
	for _, s := range slices.Backward(f.history.Kept()) {
		if s.End != nil {
			last, _ = record.LoadStage(f.dir, s.Begin.Stage) // The frames have noted any damage.
			break
		}
	}
	values := propertyBytes / 2 / (len(starts) + len(last.Properties))
	for _, start := range starts {
		p := property{Name: cut(start.Name, shortText), Unit: cut(start.Unit, shortText), Start: f.planesOf(start.Model.Within(values))}
		for _, result := range last.Properties {
			if result.Name == start.Name && result.Model.Matches(start.Model) {
				p.Result = f.planesOf(result.Model.Within(values))
			}
		}
		shown = append(shown, p)
	}
	return shown
}
