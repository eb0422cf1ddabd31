package survey

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/testutil/fieldfile"
	"skipless/segy"
)

// randomSurvey is a fixed spread on a slope, anywhere on the map and at any
// azimuth. Every format can hold its lengths, which are whole decimetres, and its
// samples, which are small integers.
type randomSurvey struct {
	*rand.Rand
	dir                string
	sources, receivers []fieldfile.SPSPoint
	records            []int
	interval, delay    float64
	samples            [][][]float64 // by shot, channel and time
}

func newRandomSurvey(t *testing.T, seed uint64) *randomSurvey {
	r := &randomSurvey{Rand: rand.New(rand.NewPCG(seed, 20)), dir: t.TempDir()}
	east, north, ground := 7e5*r.Float64(), 8e6*r.Float64(), 50+900*r.Float64()
	azimuth, step, slope := 2*math.Pi*r.Float64(), 2+10*r.Float64(), 0.1*r.NormFloat64()
	decimetres := func(length float64) float64 { return math.Round(10*length) / 10 }
	at := func(station float64) fieldfile.SPSPoint {
		return fieldfile.SPSPoint{
			Line: 3, Point: 101 + station, Elevation: decimetres(ground + slope*station),
			Easting: decimetres(east + station*step*math.Sin(azimuth)), Northing: decimetres(north + station*step*math.Cos(azimuth)),
		}
	}
	for channel := range 4 + r.IntN(12) {
		r.receivers = append(r.receivers, at(float64(channel)))
	}
	r.interval, r.delay = []float64{625e-6, 1e-3, 2e-3, 4e-3}[r.IntN(4)], -0.001*float64(r.IntN(10))
	length, record := 60+r.IntN(30), r.IntN(9000)
	for _, station := range r.Perm(len(r.receivers))[:1+r.IntN(4)] {
		record += 1 + r.IntN(3)
		r.sources, r.records = append(r.sources, at(float64(station)+0.5)), append(r.records, record)
		traces := make([][]float64, len(r.receivers))
		for k := range traces {
			for range length {
				traces[k] = append(traces[k], float64(r.IntN(60001)-30000))
			}
		}
		r.samples = append(r.samples, traces)
	}
	return r
}

func (r *randomSurvey) save(t *testing.T, name string, contents []byte) string {
	must(t, os.WriteFile(filepath.Join(r.dir, name), contents, 0o600))
	return name
}

// segyFiles writes SEG-Y or SU with the traces in any order.
func (r *randomSurvey) segyFiles(t *testing.T, su, placed bool) []string {
	options := segy.WriterOptions{Samples: len(r.samples[0][0]), Interval: r.interval, SU: su, ByteOrder: []segy.ByteOrder{segy.BigEndian, segy.LittleEndian}[r.IntN(2)]}
	if !su && r.IntN(2) == 0 {
		options.Format = segy.IBM
	}
	var file bytes.Buffer
	writer, err := segy.NewWriter(&file, options)
	must(t, err)
	for _, i := range r.Perm(len(r.sources) * len(r.receivers)) {
		shot, channel := i/len(r.receivers), i%len(r.receivers)
		from, to := r.sources[shot], r.receivers[channel]
		fields := map[segy.Field]float64{segy.Record: float64(r.records[shot]), segy.Channel: float64(channel + 1), segy.Delay: 1000 * r.delay}
		if placed {
			fields[segy.CoordinateScalar], fields[segy.ElevationScalar] = -10, -100
			fields[segy.SourceX], fields[segy.SourceY], fields[segy.SourceElevation] = 10*from.Easting, 10*from.Northing, 100*from.Elevation
			fields[segy.ReceiverX], fields[segy.ReceiverY], fields[segy.ReceiverElevation] = 10*to.Easting, 10*to.Northing, 100*to.Elevation
		}
		var header segy.Header
		for field, value := range fields {
			header.Set(field, int(math.Round(value)))
		}
		var samples []float32
		for _, value := range r.samples[shot][channel] {
			samples = append(samples, float32(value))
		}
		must(t, writer.Write(&header, samples))
	}
	return []string{r.save(t, "gathers", file.Bytes())}
}

// seg2Files writes a file for each shot, with any format, byte order, factor and unit.
func (r *randomSurvey) seg2Files(t *testing.T, placed bool) (names []string) {
	for shot, from := range r.sources {
		units := []string{"METERS", "FEET", "INCHES", "CENTIMETERS"}
		choice := r.IntN(len(units))
		unit := []float64{1, 0.3048, 0.0254, 0.01}[choice]
		location := func(p fieldfile.SPSPoint) string {
			return fmt.Sprint(p.Easting/unit, p.Northing/unit, p.Elevation/unit)
		}
		record := fieldfile.SEG2{Order: []binary.AppendByteOrder{binary.BigEndian, binary.LittleEndian}[r.IntN(2)], Strings: []string{"UNITS " + units[choice]}}
		for _, channel := range r.Perm(len(r.receivers)) {
			trace, factor := fieldfile.SEG2Trace{Format: byte(1 + r.IntN(5))}, 1.0
			if trace.Format > 1 {
				factor = math.Ldexp(1, -r.IntN(12))
			}
			for _, value := range r.samples[shot][channel] {
				trace.Samples = append(trace.Samples, value/factor)
			}
			trace.Strings = []string{
				fmt.Sprint("CHANNEL_NUMBER ", channel+1), fmt.Sprint("SAMPLE_INTERVAL ", r.interval), fmt.Sprint("DELAY ", r.delay), fmt.Sprint("DESCALING_FACTOR ", factor),
			}
			if placed {
				trace.Strings = append(trace.Strings, "SOURCE_LOCATION "+location(from), "RECEIVER_LOCATION "+location(r.receivers[channel]))
			}
			record.Traces = append(record.Traces, trace)
		}
		names = append(names, r.save(t, fmt.Sprint(r.records[shot], ".dat"), record.Bytes()))
	}
	return names
}

func (r *randomSurvey) sps(t *testing.T, format fieldfile.SPS) Options {
	var sources, receivers, relations string
	for shot, p := range r.sources {
		sources += format.Point('S', p)
		relations += format.Relation(r.records[shot], p, 1, len(r.receivers), r.receivers[0], r.receivers[len(r.receivers)-1])
	}
	for _, p := range r.receivers {
		receivers += format.Point('R', p)
	}
	r.save(t, "line.sps", []byte(sources))
	r.save(t, "line.rps", []byte(receivers))
	return Options{Geometry: r.save(t, "line.xps", []byte(relations))}
}

func (r *randomSurvey) stationTables(t *testing.T) Options {
	sources, receivers := []byte("ffid;easting;northing;elevation\n"), []byte(nil)
	for shot, p := range r.sources {
		sources = fmt.Appendf(sources, "%d;%.1f;%.1f;%.1f\n", r.records[shot], p.Easting, p.Northing, p.Elevation)
	}
	for channel, p := range r.receivers {
		receivers = fmt.Appendf(receivers, "%d %.1f %.1f %.1f\n", channel+1, p.Easting, p.Northing, p.Elevation)
	}
	return Options{SourcePositions: r.save(t, "shots.csv", sources), ReceiverPositions: r.save(t, "receivers.geo", receivers)}
}

func (r *randomSurvey) traceTable(t *testing.T) Options {
	table := []byte("record,channel,sx,sy,selev,gx,gy,gelev\n")
	for shot, p := range r.sources {
		table = fmt.Appendf(table, "%d,,%.1f,%.1f,%.1f,,,\n", r.records[shot], p.Easting, p.Northing, p.Elevation)
	}
	for channel, p := range r.receivers {
		table = fmt.Appendf(table, ",%d,,,,%.1f,%.1f,%.1f\n", channel+1, p.Easting, p.Northing, p.Elevation)
	}
	return Options{Geometry: r.save(t, "table.csv", table)}
}

// check scans the files and compares all that it reads with the survey.
func (r *randomSurvey) check(t *testing.T, options Options, files []string) *Survey {
	t.Helper()
	options.Files = files
	s, err := Scan(t.Context(), options, r.dir, "", Frame{ThreeD: true})
	must(t, err)
	t.Cleanup(s.Close)
	if len(s.Shots) != len(r.sources) || s.Traces() != len(r.sources)*len(r.receivers) {
		t.Fatalf("%d shots and %d traces; warnings %q", len(s.Shots), s.Traces(), s.Warnings)
	}
	point := func(p fieldfile.SPSPoint) grid.Point { return grid.Point{p.Easting, p.Northing, -p.Elevation} }
	for i, shot := range s.Shots {
		g, err := s.Read(i)
		must(t, err)
		if shot.ID != r.records[i] || math.Abs(g.Start-r.delay) > 1e-12 || math.Abs(g.Interval-r.interval) > 1e-12 {
			t.Errorf("shot %d is number %d on %+v", i, shot.ID, g.Axis)
		}
		wantPoint(t, shot.Source, point(r.sources[i]), 1e-6)
		for k, channel := range shot.Channels {
			wantPoint(t, shot.Receivers[k], point(r.receivers[channel-1]), 1e-6)
			if !slices.EqualFunc(g.Trace(k), r.samples[i][channel-1], func(a float32, b float64) bool { return float64(a) == b }) {
				t.Errorf("shot %d, channel %d reads %v, want %v", i, channel, g.Trace(k), r.samples[i][channel-1])
			}
		}
	}
	return s
}

func TestRandomSurveysReadAlikeThroughEveryFormat(t *testing.T) {
	const seeds = 20
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r := newRandomSurvey(t, seed)
			for _, gathers := range []func(placed bool) []string{
				func(placed bool) []string { return r.segyFiles(t, false, placed) },
				func(placed bool) []string { return r.segyFiles(t, true, placed) },
				func(placed bool) []string { return r.seg2Files(t, placed) },
			} {
				r.check(t, Options{}, gathers(true))
				unplaced := gathers(false)
				r.check(t, r.traceTable(t), unplaced)
				r.check(t, r.stationTables(t), unplaced)
				r.check(t, r.sps(t, fieldfile.SPS{Original: true}), unplaced)
				s := r.check(t, r.sps(t, fieldfile.SPS{}), unplaced)
				must(t, s.Export(filepath.Join(r.dir, "exported.sgy"), segy.WriterOptions{}, s.Read))
				r.check(t, Options{}, []string{"exported.sgy"})
			}
		})
	}
}
