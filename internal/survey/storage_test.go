package survey

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/segy"
)

func TestTheCacheIsUsedUntilSomethingChanges(t *testing.T) {
	dir := t.TempDir()
	data, cacheFile := filepath.Join(dir, "line.sgy"), filepath.Join(dir, "run", CacheName)
	past := time.Unix(1e9, 0)
	rewrite := func(traces []testTrace) {
		writeTraces(t, data, traces)
		must(t, os.Chtimes(data, past, past))
	}
	options := Options{Files: []string{"line.sgy"}}
	scan := func(step string, wantRebuilt bool) *Survey {
		t.Helper()
		_ = os.Chtimes(cacheFile, past, past) // At first there is none.
		s, err := Scan(t.Context(), options, dir, filepath.Dir(cacheFile), Frame{})
		must(t, err)
		info, err := os.Stat(cacheFile)
		must(t, err)
		if rebuilt := !info.ModTime().Equal(past); rebuilt != wantRebuilt {
			t.Errorf("%s: rebuilt is %t", step, rebuilt)
		}
		return s
	}
	rewrite(line(nil))
	first := scan("first", true)
	wantLine(t, scan("again", false), 0)

	options.Holdout = []ShotName{"12"}
	if !scan("holdout", false).Shots[1].Holdout {
		t.Error("the holdout was not applied to the cached survey")
	}
	for _, at := range []int{0, 32 + len(indexMagic), 300} { // the key, the version and the contents
		raw, err := os.ReadFile(cacheFile)
		must(t, err)
		raw[at]++
		must(t, os.WriteFile(cacheFile, raw, 0o600))
		wantLine(t, scan(fmt.Sprint("damage at ", at), true), 0)
	}
	must(t, os.Truncate(cacheFile, 40))
	scan("cut short", true)

	changed := line(nil)
	changed[7].level++
	rewrite(changed)
	if scan("other samples under the same size and time", true).Fingerprint() == first.Fingerprint() {
		t.Error("the fingerprint missed a changed trace")
	}
	writeTraces(t, data, changed)
	before := scan("a newer file", true)
	options.SourceDepth = new(6.0)
	if scan("another option", true).Fingerprint() == before.Fingerprint() {
		t.Error("the fingerprint missed a changed depth")
	}
}

func TestAnotherRankReadsTheSameSurvey(t *testing.T) {
	s, err := scanTraces(t, line(nil), Options{Holdout: []ShotName{"13"}}, "", Frame{})
	must(t, err)
	data, err := s.MarshalBinary()
	must(t, err)
	var other Survey
	must(t, other.UnmarshalBinary(data))
	wantLine(t, &other, 0)
	if !reflect.DeepEqual(other.Shots, s.Shots) || other.Fingerprint() != s.Fingerprint() {
		t.Errorf("got %+v, want %+v", other.Shots, s.Shots)
	}
	other.Close()
	writeTraces(t, s.Files()[0], line(nil)[:9])
	_, err = other.Read(0)
	wantRefusal(t, err, "has changed")
}

func TestVersionOneOfTheIndexOpens(t *testing.T) {
	data, err := os.ReadFile("testdata/version1.index")
	must(t, err)
	var s Survey
	must(t, s.UnmarshalBinary(data))
	wantPoint(t, s.Shots[2].Receivers[4], grid.Point{400, 0, 8}, 0)
	if s.Shots[2].ID != 13 || s.index.Places[2][4].Trace != 14 || s.Files()[0] != "/data/line.sgy" {
		t.Errorf("got %+v", &s)
	}
}

func TestVersionTwoOfTheIndexOpens(t *testing.T) {
	data, err := os.ReadFile("testdata/version2.index")
	must(t, err)
	var s Survey
	must(t, s.UnmarshalBinary(data))
	if shot := s.Shots[0]; shot.ID != 2011 || shot.Record != 11 || !shot.SharesRecord || s.Sensor != Hydrophone || !s.index.ByPosition {
		t.Errorf("got %+v", &s)
	}
}

func TestManyFilesKeepFewOpen(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "survey [2019]")
	must(t, os.Mkdir(dir, 0o700))
	const shots = 1200
	for i := range shots {
		traces := line(func(h values, _, _ int) { h[segy.Record] = i + 1 })[:2]
		traces[0].level = float32(i)
		writeTraces(t, filepath.Join(dir, fmt.Sprintf("shot%d.sgy", i+1)), traces)
	}
	before, _ := os.ReadDir("/proc/self/fd") // Without /proc, only the reads are checked.
	s, err := Scan(t.Context(), Options{Files: []string{"shot*.sgy"}}, dir, "", Frame{})
	must(t, err)
	defer s.Close()
	if got := filepath.Base(s.Files()[9]); len(s.Shots) != shots || got != "shot10.sgy" {
		t.Fatalf("%d shots, and the tenth file is %s", len(s.Shots), got)
	}
	var group errgroup.Group
	group.SetLimit(40)
	for i := range 2 * shots {
		group.Go(func() error {
			g, err := s.Read(i / 2)
			if err == nil && g.Data[0] != float32(i/2) {
				err = fmt.Errorf("shot %d reads the trace of %g", i/2, g.Data[0])
			}
			return err
		})
	}
	must(t, group.Wait())
	if after, _ := os.ReadDir("/proc/self/fd"); len(after) > len(before)+maxOpenFiles {
		t.Errorf("%d descriptors are open, and %d were before", len(after), len(before))
	}
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if _, err := Scan(stopped, Options{Files: []string{"."}}, dir, "", Frame{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled scan gives %v", err)
	}
}

func TestWrittenGathersKeepTheInputsHeadersAndOrder(t *testing.T) {
	inOrder := line(func(h values, shot, channel int) {
		h[segy.Inline], h[segy.TraceKind] = 7*shot+channel, map[int]int{3: 2}[channel]
	})
	byChannel := slices.Clone(inOrder)
	slices.SortStableFunc(byChannel, func(p, q testTrace) int { return q.header[segy.Channel] - p.header[segy.Channel] })
	for _, traces := range [][]testTrace{inOrder, byChannel} {
		s, err := scanTraces(t, traces, Options{}, "", Frame{})
		must(t, err)
		wantWarnings(t, s, "dead or dummy traces are left out: 3")
		dir := t.TempDir()
		var asked []int
		must(t, s.Write(filepath.Join(dir, "out.sgy"), func(i int) (gather.Gather, error) {
			asked = append(asked, i)
			return s.Read(i)
		}))
		traces = slices.Clone(traces)
		for i := range traces {
			if traces[i].header[segy.TraceKind] == 2 {
				traces[i].level = 0
			}
		}
		writeTraces(t, filepath.Join(dir, "want.sgy"), traces)
		got, _ := os.ReadFile(filepath.Join(dir, "out.sgy"))
		want, _ := os.ReadFile(filepath.Join(dir, "want.sgy"))
		if len(got) == 0 || !slices.Equal(got, want) || !slices.Equal(asked, []int{0, 1, 2}) {
			t.Errorf("the copy differs from the input with its dead traces zeroed; shots were asked for as %v", asked)
		}
		failure := errors.New("no such luck")
		err = s.Write(filepath.Join(dir, "failed.sgy"), func(int) (gather.Gather, error) { return gather.Gather{}, failure })
		if left, _ := os.ReadDir(dir); !errors.Is(err, failure) || len(left) != 2 {
			t.Errorf("a failed write gives %v and leaves %v", err, left)
		}
	}
}

func TestALayoutSurvivesWritingAndScanning(t *testing.T) {
	fixed := Layout{Sources: Spread{First: 100, Step: 50.125, Count: 3, Depth: 6}, Receivers: Spread{Step: 12.5, Count: 20, Depth: 10}, Interval: 0.004, Duration: 0.2}
	towed, areal := fixed, fixed
	towed.Towed, towed.Receivers.First, towed.Receivers.Step = true, -100, -12.5
	areal.Receivers.Lines, areal.Receivers.LineStep = 3, 40
	for name, c := range map[string]struct {
		layout Layout
		frame  Frame
		first  grid.Point // the first receiver of the second shot
	}{
		"fixed":        {fixed, Frame{}, grid.Point{0, 0, 10}},
		"towed in UTM": {towed, Frame{Line: &[2][2]float64{{431000, 6470000}, {430000, 6475385}}, OriginX: -500}, grid.Point{150.125 - 100 - 19*12.5, 0, 10}},
		"3D":           {areal, Frame{ThreeD: true}, grid.Point{0, 0, 10}},
	} {
		t.Run(name, func(t *testing.T) {
			want, err := FromLayout(c.layout, c.frame)
			must(t, err)
			wantPoint(t, want.Shots[1].Receivers[0], c.first, 0)
			path := filepath.Join(t.TempDir(), "out.sgy")
			must(t, want.Write(path, func(i int) (gather.Gather, error) {
				return gather.New(want.Shots[i].Axis, len(want.Shots[i].Receivers)), nil
			}))
			got, err := Scan(t.Context(), Options{Files: []string{path}}, "", "", c.frame)
			must(t, err)
			wantWarnings(t, got)
			for i, shot := range want.Shots {
				if got := got.Shots[i]; got.Axis != (gather.Axis{Interval: 0.004, Samples: 51}) || !slices.Equal(got.Channels, shot.Channels) {
					t.Fatalf("got %+v, want %+v", got, shot)
				}
				wantPoint(t, got.Shots[i].Source, shot.Source, 0.008)
				for k, receiver := range shot.Receivers {
					wantPoint(t, got.Shots[i].Receivers[k], receiver, 0.008)
				}
			}
		})
	}
	for phrase, edit := range map[string]func(*Layout){
		"count":    func(l *Layout) { l.Sources.Count = 0 },
		"step":     func(l *Layout) { l.Receivers.Step = 0 },
		"0.004":    func(l *Layout) { l.Interval = 4 },
		"duration": func(l *Layout) { l.Samples = 10 },
		"2D":       func(l *Layout) { l.Receivers.Lines = 2 },
		"lower":    func(l *Layout) { l.Sources.Count = math.MaxInt },
	} {
		layout := fixed
		edit(&layout)
		_, err := FromLayout(layout, Frame{})
		wantRefusal(t, err, phrase)
	}
}

func TestWaveletsKeepTheirStartTime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "wavelets.sgy")
	for _, start := range []float64{0, -0.25, -0.01225, 40} {
		want := gather.Gather{Axis: gather.Axis{Start: start, Interval: 0.00025, Samples: 3}, Data: []float32{0, 1, -2, 3, 4, 5}}
		must(t, WriteWavelets(path, want, []int{7, 9}))
		got, err := ReadWavelet(path)
		must(t, err)
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	must(t, WriteWavelets(path, gather.New(gather.Axis{Interval: 0.001, Samples: 9}, 1), nil))
	_, err := ReadWavelet(path)
	wantRefusal(t, err, "zero throughout")
}
