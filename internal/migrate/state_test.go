package migrate

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/ranks/reduce"
	"skipless/internal/report/record"
)

// The fixtures are from a migration on 12 x 12 nodes. Its checkpoint was saved four
// shots into the second iteration.
const fixtures, fixtureCells = "testdata/version1", 144

func TestACheckpointOfVersion1Opens(t *testing.T) {
	kept, arrays, _, err := loadCheckpoint(fixtures)
	if err != nil {
		t.Fatal(err)
	}
	if kept.Passes != 2 || kept.Shots != 4 || kept.Finished || kept.Identity["migration.band"] == "" || !(kept.Explained > 0 && kept.Explained < kept.Energy && kept.Unit*kept.Slope > 0) {
		t.Errorf("the progress is %+v", kept)
	}
	s := &state{progress: kept, partial: arrays}
	for name := range s.arrays() {
		if len(arrays[name]) == 0 || name != "gathers" && len(arrays[name]) != fixtureCells {
			t.Errorf("%s has %d values", name, len(arrays[name]))
		}
	}
	totals := sums{imageSum: reduce.NewSum(fixtureCells), energySum: reduce.NewSum(1)}
	if err := s.restoreSums(totals); err != nil {
		t.Fatal(err)
	}
	if energy := totals[energySum].Values()[0]; !(energy > 0 && energy < math.Inf(1)) {
		t.Errorf("the shots so far have an energy of %g", energy)
	}
}

func TestAnImageRecordOfVersion1Opens(t *testing.T) {
	kept, err := record.LoadMigration(fixtures, false)
	if err != nil {
		t.Fatal(err)
	}
	if len(kept.Image) != 1 || len(kept.Image[0].Values) != fixtureCells || slices.Max(kept.Image[0].Values) <= 0 || len(kept.Gathers) != 1 || kept.Unit != "δv/v" {
		t.Errorf("the record is %+v", kept)
	}
}
