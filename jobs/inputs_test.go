package jobs

import (
	"encoding/binary"
	"fmt"
	"os"
	"strings"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/survey"
)

const oneStep = "\n[[stage]]\nband = [0.0, 8.0]\niterations = 1\n"

// editGathers changes the bytes of each of the tiny survey's traces, from its header on.
func (f folder) editGathers(edit func(trace int, raw []byte)) {
	f.Helper()
	const traces, fileHeader = 5 * 25, 3600
	raw, err := os.ReadFile(f.path("data/synthetic.sgy"))
	f.must(err)
	size := (len(raw) - fileHeader) / traces
	for i := range traces {
		edit(i, raw[fileHeader+i*size:][:size])
	}
	f.must(os.WriteFile(f.path("data/synthetic.sgy"), raw, 0o666))
}

func (f folder) wantRefusal(text, phrase string) {
	f.Helper()
	if err := f.invert(f.Context(), Settings{}, text); ExitCode(err) != ExitBadInput || !strings.Contains(err.Error(), phrase) {
		f.Errorf("got %v, want a refusal that says %q", err, phrase)
	}
}

func TestACheckpointKnowsItsInputsByTheirContents(t *testing.T) {
	f := newFolder(t)
	writePicks := func(name, lineEnd string, slowness float64) {
		table := "shot,channel,time" + lineEnd
		for i := range 5 * 25 {
			offset := 11 + 38*float64(i%25) - 83 - 190*float64(i/25)
			table += fmt.Sprintf("%d,%d,%.4f%s", i/25+1, i%25+1, max(offset, -offset)*slowness, lineEnd)
		}
		f.must(os.WriteFile(f.path(name), []byte(table), 0o666))
	}
	wavelet := dsp.Ricker(9, 0)
	f.must(survey.WriteWavelets(f.path("wavelet.sgy"), wavelet, nil))
	writePicks("picks.csv", "\n", 1.0/1600)
	job := strings.Replace(tinyJob("run", tinyRamp, "[processing]\nwindow = { after = 0.4, picks = 'picks.csv' }"+oneStep), "ricker = 9.0", "file = 'wavelet.sgy'", 1)
	f.must(f.invert(t.Context(), Settings{}, job))

	writePicks("moved.csv", "\r\n", 1.0/1600)
	writePicks("picks.csv", "\n", 1.0/1700)
	f.wantRefusal(job, "the picks changed")
	job = strings.Replace(job, "picks.csv", "moved.csv", 1)
	f.must(f.invert(t.Context(), Settings{}, job))

	wavelet.Start = 0.01
	f.must(survey.WriteWavelets(f.path("wavelet.sgy"), wavelet, nil))
	f.editGathers(func(trace int, raw []byte) {
		if trace == 77 {
			raw[len(raw)-1] ^= 1
		}
	})
	f.wantRefusal(job, "the samples of the gathers")
	f.wantRefusal(job, "the wavelet's interval or delay changed")
}

func TestAJobIsHeldUpAgainstItsGathers(t *testing.T) {
	f := newFolder(t)
	job := tinyJob("run", tinyRamp, "")
	f.wantRefusal(strings.Replace(job, "ricker = 9.0", "ricker = 0.009", 1)+oneStep, "hertz")
	f.wantRefusal(job+"[solver]\ntime_step = 1e-9"+oneStep, "time steps")
	f.must(os.WriteFile(f.path("many.toml"), []byte(job+strings.Repeat("[[stage]]\n", 501)), 0o666))
	if _, err := Load(f.path("many.toml")); err == nil || !strings.Contains(err.Error(), "501 stages") {
		t.Errorf("got %v, want a refusal of 501 stages", err)
	}

	// One receiver is 2 km off the model, and all are vertical geophones.
	f.editGathers(func(trace int, raw []byte) {
		binary.BigEndian.PutUint16(raw[28:], 12)
		if trace == 30 {
			binary.BigEndian.PutUint32(raw[80:], 300000)
		}
	})
	f.wantRefusal(job+oneStep, "channel 6 of shot 2")
	f.must(f.invert(t.Context(), Settings{}, job+"[processing]\nkill = { traces = [[2, 6]] }"+oneStep))
	if resolved, err := os.ReadFile(f.path("run/resolved.toml")); err != nil || !strings.Contains(string(resolved), "geophone") {
		t.Errorf("the trace code did not choose the sensor: %v\n%s", err, resolved)
	}
}
