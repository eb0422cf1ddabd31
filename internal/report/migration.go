package report

import (
	"slices"

	"skipless/internal/report/record"
	"skipless/internal/rundir/runlog"
)

// What each migration may take, and the most gathers that it shows.
const (
	imageBytes, imageGatherBytes = 300_000, 100_000
	mostImageGathers             = 6
)

// migration is an image with its gathers.
type migration struct {
	Title   string  `json:"title"`
	Unit    string  `json:"unit"`
	Finding string  `json:"finding"`
	Image   []plane `json:"image"`
	Gathers []plane `json:"gathers"`
}

// migrationsOf returns that in the start model and that in the result, as far as the
// folder has them.
func migrationsOf(f *folder) (shown []migration) {
	for _, fromStart := range []bool{true, false} {
		kept, err := record.LoadMigration(f.dir, fromStart)
		f.noteDamage(err)
		if len(kept.Image) == 0 {
			continue
		}
		if !fromStart && invertedSinceMigrating(f.history) {
			f.note("Left out: the migrated image, which is older than the last inversion. 'skipless migrate' brings it up to date.")
			continue
		}
		m := migration{
			Title: cut(kept.Method, shortText), Unit: cut(kept.Unit, shortText), Finding: cut(kept.Finding, longText),
			Image: f.planesOf(kept.Image.Within(imageBytes / 2)),
		}
		for _, p := range record.Model(record.Thin(kept.Gathers, mostImageGathers)).Within(imageGatherBytes / 2) {
			m.Gathers = append(m.Gathers, plane{p, pack(p.Values)})
		}
		shown = append(shown, m)
	}
	return shown
}

func invertedSinceMigrating(history *runlog.History) bool {
	for _, launch := range slices.Backward(history.Launches) {
		if command := launch.Start.Command; command == "migrate" || command == "invert" {
			return command == "invert"
		}
	}
	return false
}
