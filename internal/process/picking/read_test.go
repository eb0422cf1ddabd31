package picking

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

func readText(t testing.TB, name, text string, s *survey.Survey) (Result, []string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path, s, true)
}

// oneShot is shot 7 into channels 1 to 5, which are so far apart along x and z.
func oneShot(x, z float64) *survey.Survey {
	shot := survey.Shot{ID: 7, Axis: gather.Axis{Interval: 0.004, Samples: 250}, Channels: []int{1, 2, 3, 4, 5}}
	for r := range 5 {
		shot.Receivers = append(shot.Receivers, grid.Point{100 + x*float64(r), 0, z * float64(r)})
	}
	return &survey.Survey{Shots: []survey.Shot{shot}}
}

func TestPicksFilesOfEveryFormGiveTheSameTimes(t *testing.T) {
	const plain = "0 100 0.125\n0 200 0.25\n0 300 -1\n0 400 0.5\n500 100 0.9\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(plain)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, text := range map[string]string{
		"plain":         plain,
		"UTF-16":        string(wide),
		"spreadsheet":   "\ufeffLine 4 picks\r\n\r\nSX;GX;Time\r\n0;100,2;0,125\r\n0;200;0,25\r\n0;300;\r\n0;400;0,5\r\n",
		"by number":     "shot,channel,time (ms)\n7,1,125\n7,2,250\n7,4,500\n8,5,900\n",
		"wrong numbers": "shot,channel,sx,gx,time\n7,5,0,100,0.125\n7,4,0,200,0.25\n7,2,0,400,0.5\n",
		"other datum":   "sx,s_elevation,gx,g_elevation,seconds\n0,606,100,605,0.125\n0,606,200,604,0.25\n0,606,400,600,0.5\n",
		"reciprocal":    "100 0 0.125\n200 0 0.25\n400 0 0.5\n",
		"bare.sgt":      "4\n0 0\n100 0\n200 0\n400 0\n3\n1 2 0.125\n1 3 0.25\n1 4 0.5\n",
		"full.SGT": "5 # points\r\n# x y z\r\n0 0 9\r\n100 0 8\r\n200 0 7\r\n300 0 6\r\n400 0 5\r\n" +
			"4 # picks\r\n#g s err t/ms valid\r\n2 1 0.001 125 1\r\n3 1 0.001 250 1\r\n4 1 0.001 20 0\r\n5 1 0.001 500 1\r\n0\r\n",
	} {
		s := oneShot(100, 0)
		s.Reciprocal = name == "reciprocal"
		result, _, err := readText(t, name, text, s)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if fmt.Sprint(result.Breaks) != "[[0.125 0.25 0.375 0.5 NaN]]" || len(result.Picks) != 3 || !(result.Picks[0].Error > 0) {
			t.Errorf("%s: %+v", name, result)
		}
	}
}

func TestDepthsTellTheReceiversOfABoreholeApart(t *testing.T) {
	for name, text := range map[string]string{
		"depths":     "sx,sz,gx,gz,time,error (ms)\n0,0,100,80,0.3,2\n0,0,100,40,0.2,1\n0,50,100,40,0.9,1\n",
		"elevations": "sx,gx,receiver elevation,time,err\n0,100,-80,0.3,0.002\n0,100,-40,0.2,0.001\n",
		"hole.sgt":   "3\n#x y\n0 0\n100 -40\n100 -80\n2\n#s g t err\n1 3 0.3 0.002\n1 2 0.2 0.001\n",
	} {
		result, _, err := readText(t, name, text, oneShot(0, 40))
		if want := []Pick{{Trace: 1, Time: 0.2, Error: 0.001}, {Trace: 2, Time: 0.3, Error: 0.002}}; err != nil || !slices.Equal(result.Picks, want) {
			t.Errorf("%s: %v, %v", name, result.Picks, err)
		}
	}
	if _, _, err := readText(t, "flat", "0 100 0.2\n", oneShot(0, 40)); !fault.IsInput(err) || !strings.Contains(err.Error(), "add the column gz") {
		t.Errorf("with no depths: %v", err)
	}
}

func TestBadPicksFilesAreRefusedWithTheirCause(t *testing.T) {
	for _, c := range []struct{ name, text, cause string }{
		{"a", "0 100 125\n", "milliseconds"},
		{"a", "0 100 0.1\n0 100 0.2\n", "lines 1 and 2"},
		{"a", "sx,time\n0,0.1\n", "need the columns"},
		{"a", "sx,gx,time\n0,1,0.1\n,1,0.1\n", "line 3 has a time but no sx"},
		{"a", "0 100 -1\n", "no pick with a time"},
		{"a", "5000 5100 0.1\n", "no pick belongs to a trace"},
		{"a", "sx,gx,time (ms),error\n0,100,125,2\n", `"error (ms)"`},
		{"a", "sx,gx,time,trigger\n0,100,0.1,0\n0,200,0.2,0.01\n", "different trigger errors"},
		{"a", "sx,gx,time,polarity\n0,100,0.1,0\n", "the polarity is 0"},
		{"a.sgt", "2\n0 0\n100 0\n1\n0 1 0.1\n", "count from 1"},
		{"a.sgt", "2\n0 0\n100 0\n2\n1 2 0.1\n", "cut short"},
		{"a.sgt", "1\n0 0\n100 0\n1\n1 2 0.1\n", "line 3 should give the number of picks"},
		{"a.sgt", "3\n0 0\n100 0\n1\n1 2 0.1\n", "line 4 is not a row of positions"},
	} {
		if _, _, err := readText(t, c.name, c.text, oneShot(100, 0)); !fault.IsInput(err) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%q: %v", c.text, err)
		}
	}
}

func TestSuspectMatchesAreWarnedOf(t *testing.T) {
	s := oneShot(100, 0)
	s.Shots[0].ChannelsByPosition = true
	_, warnings, err := readText(t, "a", "shot,trace,time\n7,1,0.5\n7,2,0.4\n7,3,0.3\n9,1,0.1\n", s)
	for _, want := range []string{"no trace of the survey and are not used, the first on line 5", "count from 1 at the lowest x", "fall with distance"} {
		if err != nil || !strings.Contains(strings.Join(warnings, "\n"), want) {
			t.Errorf("no %q in %q: %v", want, warnings, err)
		}
	}
}

func TestAFileShowsItsStraysAndMistimedShotsAndIsWrittenBack(t *testing.T) {
	s, ground := &survey.Survey{Shots: fixedSpread(4.5)}, site{soil: 400, rock: 2500}
	text := "sx,gx,time\n"
	for index := range s.Shots {
		shot := &s.Shots[index]
		shot.ID = index + 1
		for r, receiver := range shot.Receivers[1:] {
			time := ground.firstBreak(shot.Source, receiver) + map[int]float64{2: 0.008}[index] + map[Trace]float64{{6, 4}: 0.01}[Trace{index, r + 1}]
			text += fmt.Sprintf("%g,%g,%.6f\n", shot.Source[grid.X], receiver[grid.X], time)
		}
	}
	result, _, err := readText(t, "a", text, s)
	if err != nil || len(result.Triggers) != 1 || math.Abs(result.Late(2)-0.008) > 0.0005 {
		t.Fatalf("%v, %v", result.Triggers, err)
	}
	if warning := strings.Join(result.StrayWarnings("a", s.Shots), ""); !strings.HasSuffix(warning, ": shot 7 channel 5") || len(result.Picks) != 9*35 {
		t.Errorf("%d picks, and %q", len(result.Picks), warning)
	}

	want := NewResult(s.Shots, result.Picks)
	want.Triggers, want.Reversed = result.Triggers, []Trace{{0, 0}, {3, 9}}
	var written bytes.Buffer
	if err := want.Write(&written, s); err != nil {
		t.Fatal(err)
	}
	again, warnings, err := readText(t, "b", written.String(), s)
	if err != nil || warnings != nil || again.Fingerprint() != want.Fingerprint() || !reflect.DeepEqual(again.Picks, want.Picks) {
		t.Errorf("read back otherwise: %v, %v", warnings, err)
	}
}

func TestCorrectedWaveformsAreThoseOfASoundRecord(t *testing.T) {
	shot := spread(grid.Point{-30}, 0, 4, 0)
	want := site{soil: 900, rock: 2500}.record(0, shot)
	faulty := site{soil: 900, rock: 2500, late: map[int]float64{0: 0.0073}, reversed: []int{2}}.record(0, shot)
	got := Result{Triggers: []Trigger{{Late: 0.0073, Corrected: true}}, Reversed: []Trace{{0, 1}}}.Correct(0, faulty)
	for i, value := range got.Data {
		if math.Abs(float64(value-want.Data[i])) > 0.01*float64(largest(want.Data)) {
			t.Fatalf("sample %d is %v, not %v", i, value, want.Data[i])
		}
	}
}

func FuzzSGT(f *testing.F) {
	f.Add("3\n#x y\n0 0\n100 -40\n200 -80\n2\n#s g t err\n1 3 0.3 0.002\n1 2 0.2 0.001\n")
	f.Fuzz(func(t *testing.T, text string) {
		result, _, err := readText(t, "a.sgt", text, oneShot(100, 0))
		if err != nil && !fault.IsInput(err) {
			t.Fatal(err)
		}
		for _, p := range result.Picks {
			if !(p.Time >= 0 && p.Error > 0) || math.IsInf(p.Time+p.Error, 0) {
				t.Fatalf("%+v", p)
			}
		}
	})
}
