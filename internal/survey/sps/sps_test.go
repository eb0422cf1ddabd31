package sps

import (
	"errors"
	"math"
	"os"
	"strings"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/testutil/fieldfile"
	"skipless/internal/testutil/testenv"
	"skipless/segy"
)

// small is one shot into receivers 101 to 104 of line 7, with the channels running backwards.
func small(format fieldfile.SPS) string {
	source := fieldfile.SPSPoint{Line: 5, Point: 10.5, Easting: 500010, Northing: 6000020, Elevation: 81.5, Depth: 12}
	text := format.Point('S', source)
	for point := 101.0; point <= 104; point++ {
		text += format.Point('R', fieldfile.SPSPoint{Line: 7, Point: point, Easting: 500000 + point, Northing: 6000000, Elevation: point - 30})
	}
	return text + format.Relation(33, source, 1, 4, fieldfile.SPSPoint{Line: 7, Point: 104}, fieldfile.SPSPoint{Line: 7, Point: 101})
}

func locate(text string, record, channel int) (source, receiver Point, err error) {
	var s Survey
	if err := s.Parse("line.sps", text); err != nil {
		return source, receiver, err
	}
	return s.Locate(record, channel)
}

func TestBothLayoutsAreReadWhateverTheHeaderSays(t *testing.T) {
	for _, original := range []bool{false, true} {
		for _, header := range []string{"", "H00 SPS format version number    SPS 2.1\n", "H000SPS format version num.     SPS001,08OCT1990;\n", "Shot by crew 7\nR\n"} {
			text := header + small(fieldfile.SPS{Original: original})
			source, receiver, err := locate(text, 33, 2)
			if err != nil || !Is(text) || source != (Point{500010, 6000020, 81.5, 12}) || receiver != (Point{500103, 6000000, 73, 0}) {
				t.Errorf("original %v under %q: %v, %v (%v)", original, header, source, receiver, err)
			}
		}
	}
	if Is("file record channel source_x receiver_x\nS1.sgy 1 1 100.0 200.0 300.0 400.0 500.0 600.0 700.0 800.0 900.0 1000.0 1100.0\n") {
		t.Error("a table is taken for SPS")
	}
}

func TestFeetBecomeMetres(t *testing.T) {
	for header, foot := range map[string]float64{
		"H201Factor to metre             0.30480061;\n": 0.30480061,
		"H20 Description of grid units   FEET\n":        0.3048,
	} {
		source, _, err := locate(header+small(fieldfile.SPS{}), 33, 1)
		if err != nil || source.Northing != 6000020*foot || source.Depth != 12*foot {
			t.Errorf("%q gives %v (%v)", header, source, err)
		}
	}
}

func TestAFaultIsRefusedWithItsLine(t *testing.T) {
	good := small(fieldfile.SPS{})
	lines := strings.SplitAfter(good, "\n")
	for cause, text := range map[string]string{
		"line 5: channel 2 of record 33 is at line 7, point 103, which has no R": strings.Replace(good, lines[3], "", 1),
		"line 5, point 10.5, which has no S record":                              strings.Replace(good, lines[0], "", 1),
		"line 3, read as SPS 2.1: the easting":                                   strings.Replace(good, "500102.0", "5001O2.0", 1),
		"line 3, read as SPS 2.1: the northing":                                  strings.Replace(good, lines[2], lines[2][:61]+"\n", 1),
		"line 3 and line.sps, line 7 put line 7, point 102 in different places":  good + strings.Replace(lines[2], "500102.0", "500109.0", 1),
		"give different points for channel 2":                                    good + strings.Replace(lines[5], "10.50", "11.50", 1),
		"its 8 channels do not fit":                                              strings.Replace(good, "    1    41", "    1    81", 1),
		"H201 that one of those is 1 m":                                          "H20 Description of grid units   FEET\nH201Factor to metre             1.0\n" + good,
	} {
		if _, _, err := locate(text, 33, 2); !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if _, _, err := locate(good, 33, 5); !errors.Is(err, ErrNoRelation) {
		t.Errorf("a channel beyond the relation gives %v", err)
	}
}

func parseShared(t *testing.T, names ...string) *Survey {
	t.Helper()
	s := new(Survey)
	for _, name := range names {
		text, err := os.ReadFile(testenv.Shared(t, "data/sps/"+name))
		if err == nil {
			err = s.Parse(name, strings.ReplaceAll(string(text), "\r", ""))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func TestAPublicSurveyMatchesSeismicUnix(t *testing.T) {
	su, err := segy.Open(testenv.Shared(t, "data/sps/fakexsrfngsns.su"), segy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer su.Close()
	for _, receivers := range []string{"l2rall.txt", "l2rallNASTY.txt"} {
		s := parseShared(t, "l2sall.txt", receivers, "l2xall.txt")
		err := su.ScanHeaders(func(i int, h *segy.Header) error {
			from, to, err := s.Locate(h.Get(segy.Record), h.Get(segy.Channel))
			for field, got := range map[segy.Field]float64{
				segy.SourceX: from.Easting, segy.SourceY: from.Northing, segy.SourceElevation: from.Elevation, segy.SourceDepth: from.Depth,
				segy.ReceiverX: to.Easting, segy.ReceiverY: to.Northing, segy.ReceiverElevation: to.Elevation,
			} {
				if err == nil && math.Abs(got-h.Scaled(field)) > 1e-6 {
					t.Fatalf("trace %d, byte %d: %f, want %f", i+1, field.Position(), got, h.Scaled(field))
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestARealLineInTheOriginalLayoutResolves(t *testing.T) {
	s := parseShared(t, "sps.txt")
	for record, relations := range s.relations {
		for channel := relations[0].firstChannel; channel <= relations[0].lastChannel; channel++ {
			if _, _, err := s.Locate(record, channel); err != nil {
				t.Fatal(err)
			}
		}
	}
	source, receiver, err := s.Locate(9, 2)
	if err != nil || len(s.relations) != 536 || source != (Point{613764.6, 9828422.9, 9.4, 2.5}) || receiver != (Point{612993.8, 9827153.6, 11.1, 0}) {
		t.Errorf("%d records; %v, %v (%v)", len(s.relations), source, receiver, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("H201Factor to metre             0.3048\n"+small(fieldfile.SPS{}), 33, 2)
	f.Add("H00 SPS format version num.     SPS001\n"+small(fieldfile.SPS{Original: true}), 33, 4)
	f.Fuzz(func(t *testing.T, text string, record, channel int) {
		Is(text)
		source, receiver, err := locate(text, record, channel)
		if err != nil && !fault.IsInput(err) && !errors.Is(err, ErrNoRelation) {
			t.Fatalf("not an input error: %v", err)
		}
		if sum := source.Easting + source.Northing + source.Depth + receiver.Easting + receiver.Northing + receiver.Depth; math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Fatalf("%v, %v", source, receiver)
		}
	})
}
