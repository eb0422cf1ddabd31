package setup

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"skipless/internal/process/picking"
)

func TestKeptPicksOfVersion1OpenAndDamagedOnesAreMadeAgain(t *testing.T) {
	want := picking.Result{
		Picks:    []picking.Pick{{Shot: 0, Trace: 1, Time: 0.0125, Error: 0.0005}},
		Breaks:   [][]float64{{math.NaN(), 0.0125}},
		Strays:   []picking.Pick{{Time: 0.3, Error: 0.001}},
		Triggers: []picking.Trigger{{Late: 0.07, Corrected: true}},
		Reversed: []picking.Trace{{Trace: 1}}, PolarityKnown: true,
	}
	key, path := []byte("the inputs"), filepath.Join(t.TempDir(), "picks.cache")
	if err := (keptPicks{path: path, key: key}).save(want); err != nil {
		t.Fatal(err)
	}
	for _, from := range []string{path, "testdata/picks-1.cache"} {
		if got, err := (keptPicks{path: from, key: key}).load(); err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s: %v, %v", from, got, err)
		}
	}
	if got, err := (keptPicks{path: path, key: []byte("other inputs")}).load(); err != nil || got.Breaks != nil {
		t.Errorf("for other inputs: %v, %v", got, err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	data[len(data)-9] ^= 1
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := (keptPicks{path: path, key: key}).load(); err != nil || got.Breaks != nil {
		t.Errorf("damaged: %v, %v", got, err)
	}
}
