package survey

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/testutil/testenv"
)

func scanField(t *testing.T, name, options string, frame Frame) (*Survey, error) {
	t.Helper()
	o := parseOptions(t, options)
	o.Files = []string{testenv.Shared(t, "data/field/"+name)}
	return Scan(t.Context(), o, "", "", frame)
}

// writeTable returns the [data] line that names a table with a row a channel.
func writeTable(t *testing.T, channels int, source, spacing float64) string {
	t.Helper()
	text := "channel,source_x,receiver_x\n"
	for i := range channels {
		text += fmt.Sprintf("%d,%g,%g\n", i+1, source, float64(i)*spacing)
	}
	path := filepath.Join(t.TempDir(), "table.csv")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return fmt.Sprintf("geometry = %q", path)
}

func TestRefractionLine(t *testing.T) {
	s, err := scanField(t, "refraction_line_12shots", `holdout = ["918 m"]`, Frame{})
	must(t, err)
	if len(s.Shots) != 12 {
		t.Fatalf("%d shots", len(s.Shots))
	}
	for i, shot := range s.Shots {
		wantPoint(t, shot.Source, grid.Point{846 + 24*float64(i)}, 0)
		wantPoint(t, shot.Receivers[47], grid.Point{1128}, 0)
		if shot.Axis != (gather.Axis{Start: -0.005, Interval: 0.001, Samples: 1500}) || shot.Holdout != (i == 3) {
			t.Errorf("shot %d has axis %+v and holdout %t", shot.ID, shot.Axis, shot.Holdout)
		}
	}
}

func TestVikingGraben(t *testing.T) {
	s, err := scanField(t, "viking_graben_4shots", "", Frame{})
	must(t, err)
	wantWarnings(t, s, "1500 samples", "in degrees")
	last := s.Shots[3]
	wantPoint(t, last.Source, grid.Point{3312, 0, 6}, 0)
	wantPoint(t, last.Receivers[119], grid.Point{3312 - 262, 0, 10}, 0)
	if last.Axis.Samples != 600 {
		t.Errorf("%d samples", last.Axis.Samples)
	}
}

func TestCrookedLandLine(t *testing.T) {
	_, err := scanField(t, "land_crooked_1shot", "", Frame{})
	wantRefusal(t, err, "8058 m", "source_burial")
	_, err = scanField(t, "land_crooked_1shot", "source_burial = 0", Frame{})
	wantRefusal(t, err, "[model] line")
	s, err := scanField(t, "land_crooked_1shot", "source_burial = 0", Frame{FitLine: true})
	must(t, err)
	wantWarnings(t, s, "scalar is 32", "off the line")
	shot := s.Shots[0]
	// The offset header of the last trace says 4811 m.
	if got := shot.Offsets()[279]; shot.Source[grid.Z] != -407 || shot.Receivers[279][grid.Z] != -466 || math.Abs(got-4811) > s.CrossLine.OffsetError+1 {
		t.Errorf("source at %v, last receiver at %v", shot.Source, shot.Receivers[279])
	}
}

func TestNearSurfaceShot(t *testing.T) {
	_, err := scanField(t, "nearsurface_1shot", "", Frame{})
	wantRefusal(t, err, "950 km", "coordinate_scalar", "geometry")
	s, err := scanField(t, "nearsurface_1shot", writeTable(t, 96, 66, 1), Frame{})
	must(t, err)
	if got := s.Shots[0].Offsets(); got[0] != -66 || got[95] != 29 {
		t.Errorf("offsets %v", got)
	}
}

func TestOceanBottomGather(t *testing.T) {
	s, err := scanField(t, "obs", "", Frame{})
	must(t, err)
	wantWarnings(t, s, "reciprocal = true", "receiver_depth")
	if got := s.Shots[0].Offsets(); len(got) != 176 || got[0] != -3945 || got[175] != 4806 {
		t.Errorf("offsets %v", got)
	}
	s, err = scanField(t, "obs", "reciprocal = true\nsource_depth = 8\nreceiver_depth = 1380", Frame{})
	must(t, err)
	wantWarnings(t, s)
	wantPoint(t, s.Shots[0].Source, grid.Point{0, 0, 1380}, 0)
	wantPoint(t, s.Shots[0].Receivers[0], grid.Point{-4806, 0, 8}, 0)
}

func TestRecordWithNoGeometry(t *testing.T) {
	_, err := scanField(t, "yilmaz_16/ozdata.16", "", Frame{})
	wantRefusal(t, err, "no geometry", "geometry =")
	s, err := scanField(t, "yilmaz_16/ozdata.16", writeTable(t, 48, 1275, 25), Frame{})
	must(t, err)
	// The bytes of the time scalar hold the record number.
	if shot := s.Shots[0]; shot.ID != 10016 || shot.Axis.Start != 0.004 || shot.Offsets()[47] != -100 {
		t.Errorf("got %+v", shot)
	}
}
