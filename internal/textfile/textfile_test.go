package textfile

import (
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"skipless/internal/fault"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	const want = "# Tromsø\nspacing = 24\n"
	for _, to := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			raw, err := to.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", end)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Decode("job.toml", raw); got != want || err != nil {
				t.Errorf("%v with %q gives %q, %v", to, end, got, err)
			}
		}
	}
	for raw, cause := range map[string]string{"PK\x03\x04....": "spreadsheet", "a\nb\x00\x00\x00\x00c": "line 2"} {
		if _, err := Decode("picks", []byte(raw)); !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gives %v, want %q", raw, err, cause)
		}
	}
}

var (
	pickColumns = []Column{{Name: "sx", Aliases: []string{"source x"}, Unit: "m"}, {Name: "gx", Unit: "m"}, {Name: "time", Unit: "s"}}
	pickOrder   = []string{"sx", "gx", "time"}
)

func TestEveryDialectGivesTheSameTable(t *testing.T) {
	want := map[string][]float64{"sx": {918, 918}, "gx": {-6.5, 1128}, "time": {0.047, 0.125}}
	for _, text := range []string{
		"sx,gx,time\n918,-6.5,0.047\n918,1128,0.125",
		" 918.000  -6.500  0.047\n 918.000 1128.000  0.125\n",
		"918,000 -6,500 0,047\n918,000 1128,000 0,125\n",
		"918, -6.5, 0.047\n918, 1128, 0.125\n",
		"sep=;\nSX;GX;Time\n918;-6,5;0,047\n;;\n918;1.128;0,125\n\n",
		"Line 12 picks, 2019\n\nTime (ms)\tnote\tGX\tSource_X\n47\t\t−6,5\t918\n125\tweak, late\t1 128\t918\n",
		"\"sx\",\"gx\",\"time\",\n\"918\",\"-6,5\",\"0,047\",\n\"918\",\"1128\",\"0,125\",\n",
		"sx,gx,time\n918,-6.5,0.047\nsx,gx,time\n918,\"1,128\",0.125\n",
		"# sx gx [km] time\n918 -0.0065 4.7e-2 # good\n% 1 2 3\n918 1.128 1.25D-1\n",
		"sx|gx|time\nm|m|ms\n918|-6.5|47\n918|1128|125\n",
		"First break picks\n918 -6.5 0.047\n918 1128 0.125\n",
	} {
		table, err := ParseTable("picks", text, pickColumns, pickOrder)
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		for _, name := range pickOrder {
			if got := table.Numbers[name]; !slices.EqualFunc(got, want[name], func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
				t.Errorf("%q: %s is %v, want %v", text, name, got, want[name])
			}
		}
	}
}

func TestAnUnclearTableIsRefusedWithItsLine(t *testing.T) {
	for text, cause := range map[string]string{
		"sx;gx;time\n918;1,128;1\n":           `line 2: gx "1,128" is 1128 with a decimal point and 1.128 with a decimal comma`,
		"sx;gx;time\n918;1.128;1\n":           "decimal comma",
		"sx,gx,time\n918,846,0,047\n":         "line 2 has 4 values under 3 headings",
		"918,0,846,0,0,047\n":                 "line 1 has 6 values",
		"sx gx time\n1 2 3\n4 5\n6 7 8\n":     "line 3 has 2 values",
		"sx,gx,time\n1,2,3\n1,2,O.5\n4,5,6\n": `line 3: time "O.5" is not a number`,
		"sx,gx,time\n1,2,O.5\n1,2,3\n4,5,6\n": `line 2: time "O.5" is not a number`,
		"sx,gx,time\nl,2,3\n1,2,3\n4,5,6\n":   `line 2: sx "l" is not a number`,
		"sx,gx,time\n#DIV/0!,2,3\n1,2,3\n":    `line 2: sx "#DIV/0!" is not a number`,
		"sx,source x,time\n1,2,3\n":           "both sx",
		"sx,gx,time\n":                        "no rows",
	} {
		if _, err := ParseTable("picks", text, pickColumns, pickOrder); !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gives %v, want %q", text, err, cause)
		}
	}
}

func TestOnlyWhatIsUnambiguousInTOMLIsMended(t *testing.T) {
	for text, want := range map[string]string{
		"\nLine 12, test\nspacing = 12,5 # 1,5; m":    "\n# Line 12, test\nspacing = 12.5 # 1,5; m",
		"band = [0,5; 12,25]":                         "band = [0.5, 12.25]",
		`files = ["a;1,2"; 'b']`:                      `files = ["a;1,2", 'b']`,
		"v = { top = 1500,5, bottom = 4000,25 }":      "v = { top = 1500.5, bottom = 4000.25 }",
		"estimate = TRUE\ninterval = 0,004":           "estimate = true\ninterval = 0.004",
		"shape = [384,138]\nv = {top=1,bottom=2}":     "",
		"top = 1,500\nbounds = [1,400; 6,000]":        "",
		"bounds = [1.400; 6.000]\nnot the first line": "",
		"seed 5":                               "",
		"```toml\nname =\u00a0'a\u00a0b'\n```": "# ```toml\nname = 'a\u00a0b'\n# ```",
	} {
		if want == "" {
			want = text
		}
		if got := MendTOML(text, "seed"); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
}

func FuzzTable(f *testing.F) {
	f.Add([]byte("Title\nsx;gx (km);time\n918;-6,5;0,047\n"))
	f.Add([]byte("\xff\xfe1\x00 \x002\x00 \x003\x00"))
	f.Add([]byte("\"sx\",\"gx\"\n1,\"2\n"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, err := Decode("table", raw)
		if err != nil {
			return
		}
		if strings.Count(MendTOML(text), "\n") != strings.Count(text, "\n") {
			t.Error("mending moved the lines")
		}
		table, err := ParseTable("table", text, pickColumns, pickOrder)
		if err != nil {
			return
		}
		for name, column := range table.Numbers {
			if len(column) != len(table.Lines) || slices.ContainsFunc(column, func(v float64) bool { return math.IsInf(v, 0) }) {
				t.Errorf("%s is %v for lines %v", name, column, table.Lines)
			}
		}
	})
}
