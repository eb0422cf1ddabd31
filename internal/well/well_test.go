package well

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/grid"
)

var testGrid = grid.Grid{Shape: [3]int{5, 1, 41}, Spacing: [3]float64{100, 0, 20}}

// velocityAt rises by 1 m/s a metre.
func velocityAt(z float64) float64 { return 1500 + z }

// timeTo is the exact vertical time through velocityAt.
func timeTo(z float64) float64 { return math.Log(velocityAt(z) / 1500) }

func column(factor float64) (values []float32) {
	for iz := range testGrid.Shape[grid.Z] {
		values = append(values, float32(factor*velocityAt(testGrid.Coordinate(grid.Z, iz))))
	}
	return values
}

func read(text string, o Options) (Well, []string, error) {
	if o.Position == nil {
		o.Position = []float64{150}
	}
	return parse("a1.las", text, o, testGrid, nil)
}

// las logs velocityAt from z = 90 to 510 m, under a rig floor 25 m above z = 0.
func las(version, curves, data string, row func(depth, velocity float64) string) string {
	text := "~Version\n" + version + "\n~Well\nNULL. -777 : none\n# a remark\nfree text\n~Parameter\nEKB .M 25.0 : kelly bushing\n" + curves + "\n" + data + "\n"
	for z := 90.0; z <= 510; z += 0.5 {
		text += row(z+25, velocityAt(z)) + "\n"
	}
	return text
}

func plainLAS() string {
	return las("VERS. 2.0 :\nWRAP. NO :", "~Curve\nDEPT.M :\nGR.API :\nDT.US/M :", "~A", func(d, v float64) string { return fmt.Sprint(d, " 80 ", 1e6/v) })
}

func TestEveryFormOfALogGivesTheSameVelocities(t *testing.T) {
	upwards := strings.Split(strings.TrimSpace(plainLAS()), "\n")
	slices.Reverse(upwards[slices.Index(upwards, "~A")+1:])
	for name, text := range map[string]string{
		"plain":   plainLAS(),
		"upwards": strings.Join(upwards, "\n"),
		"feet, wrapped": las("VERS. 1.2 :\nWRAP. YES :", "~C\nDEPTH .FT : 1\nDTCO .usec/ft : 2\nDTS .US/F : 3", "~A Log data", func(d, v float64) string {
			return fmt.Sprint(d/foot, "\n", 1e6*foot/v, " -777")
		}),
		"decimal commas": las("VERS. 2.0 :", "~C\nDEPT.M :\nVP.km/s :", "~A", func(d, v float64) string { return strings.ReplaceAll(fmt.Sprint(d, " ", v/1000), ".", ",") }),
		"deviated":       las("VERS. 2.0 :", "~C\nMD.M :\nTVDSS.M :\nAC.µs/m :", "~A", func(d, v float64) string { return fmt.Sprint(1.3*d, d-25, 1e6/v) }),
		"tabs":           las("VERS. 3.0 :\nDLM. TAB :", "~C\nDEPT.M :\nVP.M/S :\nROCK. :\nGR. :\n~Core[1] | Core_Definition\n7", "~ASCII | Curve", func(d, v float64) string { return fmt.Sprint(d, "\t", v, "\tfine sand\t") }),
		"version 3": las("VERS. 3.0 :\nDLM. COMMA :", "~Core_Definition\nTOP.M :\n~Core[1] | Core_Definition\n7\n~Log_Definition\nDEPT.M :\nROCK. : {S}\nVP.M/S :", "~Log_Data | Log_Definition",
			func(d, v float64) string { return fmt.Sprint(d, `, "sand, fine", `, v) }),
	} {
		w, warnings, err := read(text, Options{})
		if err != nil || len(w.Depths) != 21 || w.Depths[0] != 100 || len(warnings) != 1 {
			t.Errorf("%s: depths %v, warnings %q (%v)", name, w.Depths, warnings, err)
			continue
		}
		if exact, fast := w.Misfit(testGrid, column(1)), w.Misfit(testGrid, column(1.1)); exact.RMS > 1e-4 || math.Abs(fast.Mean-0.1) > 1e-4 || math.Abs(fast.RMS-0.1) > 1e-4 {
			t.Errorf("%s: the true model misses by %+v, and one 10 %% too fast by %+v", name, exact, fast)
		}
	}
}

func TestALogIsAveragedInSlownessAndKeepsItsGaps(t *testing.T) {
	text := las("VERS. 2.0 :", "~C\nDEPT.M :\nVP.M/S :", "~A", func(depth, _ float64) string {
		switch {
		case depth > 295 && depth < 405:
			return fmt.Sprint(depth, -777)
		case depth == 450:
			return "450 54321"
		}
		return fmt.Sprint(depth, 2000+4000*math.Mod(2*depth, 2)) // thin beds of 2000 and 6000 m/s
	})
	w, warnings, err := read(text, Options{Elevation: new(0.0)})
	if err != nil || slices.Contains(w.Depths, 340) || !slices.Contains(w.Depths, 420) || math.Abs(float64(w.Velocities[1])-3000) > 1 {
		t.Errorf("%+v (%v)", w, err)
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0], "are left out: 1, from line 683") {
		t.Errorf("warnings %q", warnings)
	}
}

func TestCheckShotsAreComparedInTime(t *testing.T) {
	table := func(heading string, row func(z float64) string) string {
		for _, z := range []float64{130, 410, 650, 2000} {
			heading += row(z) + "\n"
		}
		return heading
	}
	for text, elevation := range map[string]float64{
		table("", func(z float64) string { return fmt.Sprint(z, timeTo(z)) }):                                               0,
		table("MD (ft);TWT (ms)\n", func(z float64) string { return fmt.Sprint((z+25)/foot, ";", 2000*timeTo(z)) }):         25,
		table("depth,time\n", func(z float64) string { return fmt.Sprint(z+400, ",", 0.3+timeTo(z)) }) /* above the top */ : 400,
	} {
		w, _, err := read(text, Options{Elevation: &elevation})
		if err != nil {
			t.Fatal(err)
		}
		late := 0.0
		for _, z := range w.Depths {
			late += (timeTo(float64(z)) - timeTo(w.TimeZero)) / float64(len(w.Depths))
		}
		exact, slow := w.Misfit(testGrid, column(1)), w.Misfit(testGrid, column(0.5))
		_, velocities := w.Profile()
		if exact.RMS > 2e-5 || math.Abs(slow.Mean-late) > 4e-5 || math.Abs(float64(velocities[len(velocities)-1])-240/(timeTo(650)-timeTo(410))) > 0.1 {
			t.Errorf("%q: the true model misses by %+v, and one of half its speed by %+v; intervals %v", text, exact, slow, velocities)
		}
	}
}

func TestHeadingsOfCheckShotsThatAreNotUsedAreWarnedOf(t *testing.T) {
	for text, want := range map[string]string{"depth,two_way\n100,0.13\n400,0.47\n": "one-way seconds", "depth,time,offset\n100,0.07,50\n400,0.24,50\n": `["offset"]`} {
		if _, warnings, err := read(text, Options{Elevation: new(0.0)}); err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], want) {
			t.Errorf("%q gives %q (%v)", text, warnings, err)
		}
	}
}

func TestAColumnIsInterpolatedAtTheWell(t *testing.T) {
	g := grid.Grid{Shape: [3]int{3, 4, 2}, Spacing: [3]float64{10, 20, 5}, Origin: grid.Point{100, 200, 0}}
	plane := func(x, y float64) float32 { return float32(2000 + 3*x + 5*y) }
	for _, w := range []Well{{X: 112, Y: 247}, {X: 120, Y: 260}, {X: 100, Y: 200}} {
		got, err := w.Column(g, func(i int) ([]float32, error) {
			return slices.Repeat([]float32{plane(g.Coordinate(grid.X, i/4), g.Coordinate(grid.Y, i%4))}, 2), nil
		})
		if err != nil || math.Abs(float64(got[1]-plane(w.X, w.Y))) > 1e-2 {
			t.Errorf("at %g, %g: %v, want %g", w.X, w.Y, got, plane(w.X, w.Y))
		}
	}
}

func TestABadWellIsRefusedWithItsLine(t *testing.T) {
	good := plainLAS()
	for _, c := range []struct {
		text    string
		options Options
		cause   string
	}{
		{text: strings.Replace(good, "116 80 ", "116 ", 1), cause: "line 17 has 2 values for 3 curves"},
		{text: strings.Replace(good, "116 80 ", "116 80 x", 1), cause: `line 17: DT is "x6`},
		{text: strings.Replace(good, "116 80 ", "16 80 ", 1), cause: "line 17: the depth turns back"},
		{text: strings.Replace(good, "DT.US/M", "DT.", 1), cause: `line 13: the unit of DT is ""`},
		{text: strings.Replace(good, "DT.US/M", "DT.KM/S", 1), cause: "line 15: DT makes a velocity of 6.289e+05 m/s"},
		{text: strings.Replace(good, "DEPT.M", "DEPT.S", 1), cause: `line 11: the unit of DEPT is "S"`},
		{text: strings.Replace(good, "GR.API", "GR", 1), cause: `line 12: "GR :" is not a curve`},
		{text: good[:strings.Index(good, "~A")], cause: "has no data section"},
		{text: good, options: Options{Curve: "DTS"}, cause: "no curve DTS; its curves are DEPT, GR, DT"},
		{text: good, options: Options{Elevation: new(900.0)}, cause: "runs from z = -785 to -365 m"},
		{text: good, options: Options{Position: []float64{500000}}, cause: "outside the model"},
		{text: good, options: Options{Position: []float64{1, 2}}, cause: "the model is 2D"},
		{text: "100 65\n400 236\n", cause: "line 2: 236 s at 400 m"},
		{text: "100 0.065\n400 0.036\n", cause: "line 2: the time at 400 m is less"},
		{text: "depth,time\n100,0.065\n400,\n500,0.3\n", cause: "line 3 lacks its depth or its time"},
	} {
		if _, _, err := read(c.text, c.options); !fault.IsInput(err) || !strings.Contains(err.Error(), c.cause) || !strings.HasPrefix(err.Error(), "a1.las") {
			t.Errorf("got %v, want %q", err, c.cause)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("~V\nWRAP. YES :\n~W\nNULL. -1 :\nEKB.FT 10 :\n~C\nDEPT.M :\nDT.US/F :\n~A\n100\n90\n130\n80\n160 -1\n")
	f.Add("~V\nDLM. COMMA :\n~Log_Definition\nTVDSS.M :\nVP.M/S :\n~Log_Data\n-100, 2000\n-150, \"2100\"\n")
	f.Add("depth;twt (ms)\n100;130\n400;470\n")
	f.Fuzz(func(t *testing.T, text string) {
		w, _, err := read(text, Options{})
		if err != nil {
			if !fault.IsInput(err) {
				t.Fatalf("not an input error: %v", err)
			}
			return
		}
		w.Profile()
		if miss := w.Misfit(testGrid, column(1)); !w.Sound() || math.IsNaN(miss.RMS) || math.IsInf(miss.RMS, 0) {
			t.Fatalf("%+v misses by %+v", w, miss)
		}
	})
}
