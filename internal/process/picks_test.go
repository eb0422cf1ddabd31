package process

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"skipless/internal/dsp"
	"skipless/internal/fault"
)

func withPicks(t *testing.T, text string, reciprocal bool) (*Chain, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "picks.csv"), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	config := Config{Dir: dir, Band: dsp.Band{High: 20}, Recorded: recorded, Estimate: PerShot, Reciprocal: reciprocal}
	return NewChain(Options{Window: &Window{After: 0.3, Picks: "picks.csv"}}, config)
}

func TestPicksFilesOfEveryFormGiveTheSameWindows(t *testing.T) {
	const plain = "0 100 0.125\n0 200 0.25\n0 300 -1\n0 400 0.5\n500 100 0.9\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(plain)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	s := line(5)
	raw := earth(airgun(), s.Receivers, recorded, 1500)
	for name, text := range map[string]string{
		"plain":       plain,
		"UTF-16":      string(wide),
		"spreadsheet": "\ufeffLine 4 picks\r\n\r\nSX;GX;Time\r\n0;100,2;0,125\r\n0;200;0,25\r\n0;300;\r\n0;400;0,5\r\n",
		"by number":   "shot,channel,time (ms)\n7,1,125\n7,2,250\n7,4,500\n8,5,900\n",
		"reciprocal":  "100 0 0.125\n200 0 0.25\n400 0 0.5\n",
	} {
		chain, err := withPicks(t, text, name == "reciprocal")
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		shot, err := chain.Prepare(s, raw)
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(shot.FirstBreaks, []float64{0.125, 0.25, 0.375, 0.5}) || !slices.Equal(shot.LeftOut, []LeftOut{{5, NoFirstBreak}}) {
			t.Errorf("%s: first breaks %v, left out %v", name, shot.FirstBreaks, shot.LeftOut)
		}
	}
}

func TestBadPicksFilesAreRefusedWithTheirCause(t *testing.T) {
	for text, cause := range map[string]string{
		"0 100 125\n":                 "milliseconds",
		"0 100 0.1\n0 100 0.2\n":      "lines 1 and 2",
		"sx,time\n0,0.1\n":            "need the columns",
		"sx,gx,time\n0,1,1\n,1,0.1\n": "line 3 has a time but no sx",
		"0 100 -1\n":                  "no pick",
	} {
		if _, err := withPicks(t, text, false); !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
