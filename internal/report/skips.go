package report

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/report/record"
	"skipless/internal/rundir/runlog"
)

// skipMap is the cycle-skip indicator by shot and offset.
type skipMap struct {
	Skipped string `json:"skipped"`
	// Shots holds the first shot of each row.
	Shots  []int       `json:"shots"`
	Offset record.Span `json:"offset"`
	// Shifts run along the offsets first, in periods. A cell of several traces
	// holds the shift of median size.
	Shifts packed `json:"shifts"`
}

// The most cells of a map, which is about a pixel each.
const (
	mostSkipRows    = 200
	mostSkipColumns = 400
	// Offsets are uneven in 3D, and narrow cells would be half empty.
	mostSkipColumns3D = 40
)

// largestShift, in periods, keeps one wild shift from taking the precision of all.
const largestShift = 100

// coveredGaps is the share of the gaps between traces that fit in one cell of offset.
const coveredGaps = 0.8

type shift struct{ offset, periods float64 }

// skipMapOf maps the file that a "skips" event stands for, as one of that many.
func skipMapOf(f *folder, e *runlog.Event, frames int) *skipMap {
	if e == nil {
		return nil
	}
	name := fmt.Sprintf("stage-%02d-skips.csv", e.Stage)
	shots := shiftsOf(f.readTraces(name, "offset", "shift"))
	if len(shots) == 0 {
		return nil
	}
	cells := skipBytes / 2 / frames
	rows := min(int(math.Sqrt(float64(cells))), len(shots), mostSkipRows)
	columns := min(cells/rows, mostSkipColumns)
	if len(f.launch.Start.Shape) == 3 {
		columns = min(columns, mostSkipColumns3D)
	}
	m := newSkipMap(shots, rows, columns)
	m.Skipped = skipped(e)
	return m
}

func shiftsOf(rows map[int][][]float64) map[int][]shift {
	shots := map[int][]shift{}
	for id, traces := range rows {
		for _, row := range traces {
			shots[id] = append(shots[id], shift{row[0], row[1]})
		}
	}
	return shots
}

// readByShot reads a CSV file whose first columns are shot and then the named numbers.
func readByShot(path string, names ...string) (map[int][][]float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	rows, last := csv.NewReader(file), len(names)-1
	rows.ReuseRecord = true
	if header, err := rows.Read(); err != nil || len(header) <= len(names) || header[0] != "shot" || !slices.Equal(header[1:][:len(names)], names) {
		return nil, fmt.Errorf("its columns are not shot, %s and %s", strings.Join(names[:last], ", "), names[last])
	}
	shots := map[int][][]float64{}
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return shots, nil
		} else if err != nil {
			return nil, err
		}
		id, err := strconv.Atoi(row[0])
		sound, values := err == nil, make([]float64, len(names))
		for i := range values {
			values[i], err = strconv.ParseFloat(row[1+i], 32)
			sound = sound && err == nil && dsp.Finite(values[i])
		}
		if !sound {
			line, _ := rows.FieldPos(0)
			return nil, fmt.Errorf("line %d is not %d numbers", line, 1+len(names))
		}
		shots[id] = append(shots[id], values)
	}
}

// newSkipMap bins the shifts into at most that many rows and columns.
func newSkipMap(shots map[int][]shift, rows, columns int) *skipMap {
	ids := slices.Sorted(maps.Keys(shots))
	m := &skipMap{Offset: offsetBins(shots, columns)}
	shotsARow := (len(ids) + rows - 1) / rows
	var values []float32
	cells := make([][]float64, m.Offset.Count)
	for row := range slices.Chunk(ids, shotsARow) {
		m.Shots = append(m.Shots, row[0])
		for _, id := range row {
			for _, s := range shots[id] {
				column := min(int((s.offset-m.Offset.First)/m.Offset.Step+0.5), len(cells)-1)
				cells[column] = append(cells[column], s.periods)
			}
		}
		for i, cell := range cells {
			median := math.NaN()
			if len(cell) > 0 {
				slices.SortStableFunc(cell, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
				median = min(max(cell[len(cell)/2], -largestShift), largestShift)
			}
			values, cells[i] = append(values, float32(median)), cell[:0]
		}
	}
	m.Shifts = pack(values)
	return m
}

// offsetBins are as wide as nearly all gaps between a shot's traces, so that an
// empty cell means a missing trace.
func offsetBins(shots map[int][]shift, most int) record.Span {
	low, high := math.Inf(1), math.Inf(-1)
	var gaps []float64
	for _, traces := range shots {
		slices.SortStableFunc(traces, func(a, b shift) int { return cmp.Compare(a.offset, b.offset) })
		low, high = min(low, traces[0].offset), max(high, traces[len(traces)-1].offset)
		for i := 1; i < len(traces); i++ {
			gaps = append(gaps, traces[i].offset-traces[i-1].offset)
		}
	}
	step := max((high-low)/float64(most-1), dsp.Quantile(gaps, coveredGaps))
	step = cmp.Or(step, 1)
	// A start a little short keeps regular offsets off the edges between cells.
	const stepsALead = 100
	return record.Span{First: low - step/stepsALead, Step: step, Count: min(int((high-low)/step+(0.5+1.0/stepsALead))+1, most)}
}
