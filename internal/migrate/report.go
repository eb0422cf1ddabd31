package migrate

import (
	"fmt"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/plot"
	"skipless/internal/ranks"
	"skipless/internal/report"
	"skipless/internal/report/record"
	"skipless/internal/rundir/durable"
)

// keepForReport saves what the report shows of the migration, and has the page written
// once the log is complete. The image does not need either, so a failure only warns.
func (m *migration) keepForReport(image plot.ModelPanel, finding string, gathers []imageGather) {
	g, dir := m.job.Grid, m.job.Output()
	kept := record.Migration{Method: image.Title, Unit: image.Unit, Finding: finding, Image: record.Slice(g, image.Values)}
	for _, one := range gathers {
		if len(one.traces) == 0 {
			continue
		}
		traces := grid.Grid{Shape: [3]int{len(one.traces), 1, g.Shape[grid.Z]}, Spacing: [3]float64{1, 1, one.spacing}, Origin: grid.Point{1, one.place[grid.X], g.Origin[grid.Z]}}
		kept.Gathers = append(kept.Gathers, record.Slice(traces, slices.Concat(one.balanced(m.wavelength).traces...))...)
	}
	try := func(work func() error) {
		if err := ranks.Guard(work); err != nil {
			m.team.Log.Warn(fmt.Sprintf("the report is incomplete or out of date, which does no harm to the image: %v", err))
		}
	}
	try(func() error { return kept.Save(dir, m.fromStart) })
	m.team.BeforeRelease(func() {
		try(func() error {
			page, err := report.Read(dir)
			if err != nil {
				return err
			}
			return durable.Write(m.job.OutputFile(report.FileName), page.Write)
		})
	})
}
